scenarios: 100
sample_contracts: 38
