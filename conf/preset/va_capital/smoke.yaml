sample_contracts: 19
batch: 256
regression: {scenarios: 256, steps: 200, rounds: 2, hidden: [16, 16]}
scenarios: 4096
today_scenarios: 256
tuning_scenarios: 256
nested: {scenarios: 16, most: 64}
standard_formula: {scenarios: 64}
reserve: {scenarios: 512}
