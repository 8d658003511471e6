agent: {lanes: 8192, batch: 8192}
test_scenarios: 1000000
