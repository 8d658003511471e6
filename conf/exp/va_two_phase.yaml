# @package _global_
defaults:
  - /schema: va_two_phase
  - /env: annuity
  - /agent: ppo_annuity
  - /agent@deep_hedging: pathwise_annuity
  - /agent@online.agent: ppo_online
  - _self_
  - /preset: default
  - optional /preset/va_two_phase@_global_: ${preset}

test_scenarios: 20000

# The market of phase two, in which the training model is wrong.
market:
  drift: -0.2
  volatility: 0.4
  force_of_mortality: 0.03
  mortality_multiple: 1.0   # on the force of inputs.mortality, which replaces the line above
  fair_fee: false           # true: charge the fee that is fair in this market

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
