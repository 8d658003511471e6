agent: {updates: 300, random_steps: 50000}
optimum: {levels: 201, mixes: 12}
validation: {scenarios: 500, checks: 3}
training_scenarios: 500
test_scenarios: 1000
