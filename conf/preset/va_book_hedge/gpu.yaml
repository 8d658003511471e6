batch: 8192
regression: {scenarios: 65536}
agent: {lanes: 1024}
training_scenarios: 16384
test_scenarios: 32768
