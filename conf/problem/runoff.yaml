problem: runoff
ppo: {horizon: 4, lanes: 2048, learning_rate: 0.01, gae_lambda: 0.9, noise: 1.0, final_noise: 0.7}
ddpg:
  updates: 2000
  activation: relu
  learning_rate: 0.006
  lanes: 512
  n_step: 3
  batch: 512
  random_steps: 200000
  random_share: 0.2
  final_noise_share: 1.0
  reward_scale: 0.125
  output_penalty: 0.00001
dqn: {lanes: 256, capacity: 65536, batch: 512, exploration_decay: 100000}
pathwise: {updates: 400, lanes: 512}
