agent: {updates: 40, lanes: 512}
deep_hedging: {updates: 30, lanes: 32}
validation: {scenarios: 200, checks: 4}
test_scenarios: 500
online: {trajectories: 4, scenarios: 40, batch: 4}
