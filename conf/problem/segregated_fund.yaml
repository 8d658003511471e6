defaults:
  - /env/segregated_three_assets@env
  - _self_

problem: segregated_fund
ppo: {lanes: 256, horizon: 30, stagger: false, learning_rate: 0.015, gae_lambda: 0.95, noise: 1.5, final_noise: 0.8}
ddpg: {updates: 800, horizon: 6, n_step: 3, actor_learning_rate: 0.0003}
dqn: {updates: 600}
pathwise: {updates: 400, learning_rate: 0.005}
