agent: {updates: 64, lanes: 512, stagger: false}
deep_hedging: {updates: 100, lanes: 32}
validation: {scenarios: 200, checks: 4}
test_scenarios: 500
rehearsal: {contracts: 128}
online: {trajectories: 4, scenarios: 40, batch: 4, agent: {epochs: 2}}
