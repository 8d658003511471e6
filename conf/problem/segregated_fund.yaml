defaults:
  - /env/segregated_three_assets@env
  - _self_

problem: segregated_fund
ppo: {lanes: 256, horizon: 30, stagger: false, learning_rate: 0.015, gae_lambda: 0.95, noise: 1.5, final_noise: 0.8}
ddpg:
  horizon: 6
  activation: relu
  learning_rate: 0.006
  actor_learning_rate: 0.0003
  output_penalty: 0.0001
  random_share: 0.0
  noise: 1.5
  final_noise_share: 0.7
dqn: {updates: 600}
pathwise: {updates: 400, learning_rate: 0.005}
