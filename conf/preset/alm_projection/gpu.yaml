scenarios: 100000
