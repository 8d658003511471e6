# @package _global_
defaults:
  - /schema: va_two_phase
  - /env: annuity
  - /market: falling
  - /agent: ppo_annuity
  - /agent@deep_hedging: pathwise_annuity
  - /agent@online.agent: ppo_online
  - _self_
  - /preset: default
  - optional /preset/va_two_phase@_global_: ${preset}

test_scenarios: 20000

online:
  trajectories: 100         # futures, each with its own weights
  scenarios: 200            # evaluated after each update of each trajectory
  batch: 100                # trajectories that learn in one compiled call

# What the incorrect Deltas of phase one believe.
beliefs:
  lifetime_limit: 50
  heston:
    variance: 0.04
    long_run_variance: 0.04
    reversion: 0.2
    vol_of_variance: 0.1
    correlation: -0.5
