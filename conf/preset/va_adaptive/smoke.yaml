agent: {updates: 60, lanes: 32}
fine_tuning: {updates: 10, lanes: 32}
costs: {agent: {updates: 60, lanes: 32}}
training_paths: 200
validation: {scenarios: 100, checks: 2}
test_scenarios: 300
unfamiliar_paths: 100
