problem: annuity
# A hedge affects only the next step's error, so later rewards add only noise.
ppo: {updates: 1000, lanes: 1024, epochs: 1, learning_rate: 0.002, gae_lambda: 0.0, noise: 0.2, final_noise: 0.03, reward_scale: 256}
ddpg: {discount: 0.0, noise: 0.2, reward_scale: 256}
dqn: {updates: 600, lanes: 8, capacity: 1024, gradient_steps: 16, discount: 0.0, exploration_decay: 1000, reward_scale: 256}
pathwise: {lanes: 32}
