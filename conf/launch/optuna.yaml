# @package _global_
# Searches for the best validation objective. Needs the optuna extra.
defaults:
  - override /hydra/sweeper: optuna

hydra:
  sweeper:
    direction: maximize
    n_trials: 20
    n_jobs: 1
    max_failure_rate: 1.0   # a trial that diverges does not end the search
    sampler: {seed: 0}
    params:
      agent.learning_rate: tag(log, interval(0.0001, 0.01))
