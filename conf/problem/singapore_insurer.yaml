problem: singapore_insurer
ppo: {updates: 500, lanes: 1024, learning_rate: 0.001, discount: 0.98, gae_lambda: 0.5, noise: 0.3, final_noise: 0.1, reward_scale: 10}
ddpg: {discount: 0.9, reward_scale: 10}
dqn: {discount: 0.9, reward_scale: 10}
pathwise: {learning_rate: 0.003}
