ppo: {updates: 10, lanes: 64, stagger: false}
ddpg: {updates: 20, random_steps: 0, capacity: 16384}
dqn: {updates: 10, capacity: 512}
pathwise: {updates: 10, lanes: 32}
training_scenarios: 200
validation: {scenarios: 200, checks: 2}
test_scenarios: 200
