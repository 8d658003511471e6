agent: {lanes: 4096}
tuning: {lanes: 4096}
test_scenarios: 32768
