# The report's Table 3 and its notebook: a gradient step for each quarter of 200 passes over 800 scenarios.
env: {loss_multiple: 1.0, cost: 0.0, factors_visible: false, delayed: true}
training_scenarios: 800
robust: null
agent:
  updates: 160000           # episodes
  lanes: 1
  gradient_steps: 40
  batch: 1000
  capacity: 10000           # episodes, which is 400,000 quarters
  hidden: [256, 128, 64, 32, 16]
  window: 2                 # quarters that the LSTM reads, where there is one
  optimiser: rmsprop
  rmsprop_decay: 0.99       # as in the notebook. The report has 0.9
  learning_rate: 0.01
  final_learning_rate: 1.0
  discount: 0.99
  target_period: 400        # gradient steps, which is ten episodes
  double: false
  use_action_features: false
  exploration_decay: 25     # 1,000 quarters
  reward_scale: 1
  scales: {quarter: [0, 1], weights: [0, 1], funding: [0, 1]}   # the state as it is
frontier: {scenarios: 5000, years: [1, 2, 3, 4, 5, 6, 7, 8, 9, 10]}
