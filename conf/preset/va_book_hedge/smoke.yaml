sample_contracts: 19
batch: 128
regression: {scenarios: 256, steps: 200, rounds: 2, hidden: [16, 16]}
agent: {updates: 4, lanes: 16}
ppo: {updates: 4, lanes: 32, stagger: false}
training_scenarios: 128
validation: {scenarios: 128, checks: 2}
test_scenarios: 128
check_scenarios: 32
