scenarios: 8192
sample_contracts: 100000
