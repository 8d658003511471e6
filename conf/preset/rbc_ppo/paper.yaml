# Table 7: 30 passes over 10,500 scenarios, 25 at a time.
head: weights
second_penalty: 0.001
checks: 30
agent:
  updates: 12600
  lanes: 25
  horizon: 60
  stagger: false
  epochs: 3
  minibatches: 5
  clip: 0.185
  discount: 0.99
  gae_lambda: 0.9
  learning_rate: 0.0001
  critic_rate_factor: 50
  final_learning_rate: 1.0
  reward_scale: 1
  noise: 0.135335
  learn_noise: true
  hidden: [128, 128]
  activation: relu
