# @package _global_
defaults:
  - /schema: ldi_dqn_limited
  - /shared/ldi@_global_
  - _self_
  - /preset: default
  - optional /preset/ldi@_global_: ${preset}

env: {moves: true}
agent: {discount: 0.95}   # a move of 2% matters for many quarters
supervised_check: true
