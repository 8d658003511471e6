# @package _global_
defaults:
  - /schema: ldi_dqn_lstm
  - /shared/ldi@_global_
  - _self_
  - /preset: default
  - optional /preset/ldi@_global_: ${preset}

env: {history: 1}
agent: {memory: 32, batch: 16, gradient_steps: 5, learning_rate: 0.003, target_period: 50}
