agent: {updates: 20, warm_up_steps: 50}
pathwise: {updates: 20}
refinements: 1
grid_divisions: [5]
training_scenarios: 200
validation: {scenarios: 50, checks: 2}
test_scenarios: 50
