agent: {updates: 30, capacity: 1024}
training_scenarios: 500
validation: {scenarios: 200, checks: 2}
test_scenarios: 200
frontier: {divisions: 10, scenarios: 200}
robust: {economies: 4}
