defaults:
  - /env/segregated_three_assets@env
  - _self_

problem: segregated_fund
ppo: {updates: 200}
ddpg: {updates: 800, horizon: 6, n_step: 3, actor_learning_rate: 0.0003}
dqn: {updates: 600}
pathwise: {updates: 400, learning_rate: 0.005}
