# @package _global_
defaults:
  - /schema: ldi_dqn_four_assets
  - /shared/ldi@_global_
  - _self_
  - /preset: default
  - optional /preset/ldi@_global_: ${preset}

env: {assets: [aa_bonds, bbb_bonds, large_cap, reits], divisions: 20}
agent: {gradient_steps: 6}
