agent: {lanes: 65536}
deep_hedging: {lanes: 8192}
test_scenarios: 200000
online: {trajectories: 1000, batch: 1000}
