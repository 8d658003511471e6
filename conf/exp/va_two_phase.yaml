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
  scenarios: 200            # for each evaluation in each trajectory
  rolling_trajectories: 40  # so many are also evaluated after every update, for the paper's tables. null is all
  rolling_contract: in_force   # what is evaluated after each update: the contract in_force, or a new one
  batch: 100                # trajectories that learn in one compiled call

# ppo_rehearsed, which learns every online.agent.horizon steps. These were chosen on simulated markets.
rehearsal:
  contracts: 512            # made up from past returns at each update
  ridge: 2.0e-5             # holds the weights near the trained ones where the contracts say little
  evidence: 3.0             # the squared z-score below which the returns count as those of training
  trigger: 0.1              # it also rehearses at once when the size of returns has moved by this share
  memory: 10.0              # half-life of a return's weight, in years
  recent_memory: 0.03       # the same, for the share of draws that follows the latest returns
  recent_share: 0.55        # that share, times the persistence of volatility seen so far

# What the incorrect Deltas of phase one believe.
beliefs:
  lifetime_limit: 50
  heston:
    variance: 0.04
    long_run_variance: 0.04
    reversion: 0.2
    vol_of_variance: 0.1
    correlation: -0.5
