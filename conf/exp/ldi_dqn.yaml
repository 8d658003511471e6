# @package _global_
defaults:
  - /schema: ldi_dqn
  - /shared/ldi@_global_
  - _self_
  - /preset: default
  - optional /preset/ldi@_global_: ${preset}
