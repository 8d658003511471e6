problem: pension_plan
# A mix matters little after its quarter, and later rewards add noise.
ppo: {discount: 0.8, gae_lambda: 0.5, final_noise: 0.3, reward_scale: 5}
ddpg: {discount: 0.8, reward_scale: 5}
dqn: {discount: 0.8, reward_scale: 5}
