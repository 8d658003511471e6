agent: {updates: 6, warm_up_steps: 100}
pathwise: {updates: 6}
grid_divisions: [2, 5]
validation: {scenarios: 50, checks: 3}
test_scenarios: 50
