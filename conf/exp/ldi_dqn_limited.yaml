# @package _global_
defaults:
  - /schema: ldi_dqn_limited
  - /shared/ldi@_global_
  - _self_
  - /preset: default
  - optional /preset/ldi@_global_: ${preset}

env: {moves: true}
agent: {discount: 0.95}   # a move of 2% matters for many quarters
robust: {share_without_timing: 0.4}   # small moves already keep it from timing much
supervised_check: true
