# Section V.B: 2.5 million steps, each followed by one gradient step.
env: {state: full}
practice: {enabled: false}
agent:
  updates: 50000
  lanes: 1
  horizon: 50
  n_step: 1
  gradient_steps: 50
  batch: 100
  capacity: 1000000
  hidden: [400, 300]
  critic_hidden: [400, 300]
  activation: relu
  learning_rate: 0.001
  final_learning_rate: 1.0
  max_gradient_norm: 1000000
  discount: 0.99
  target_rate: 0.005
  random_steps: 10000
  random_share: 0.0
  noise: 0.1
  output_penalty: 0.0
validation: {checks: 500, scenarios: 1000}
test_scenarios: 1000
