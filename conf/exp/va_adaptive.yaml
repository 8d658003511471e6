# @package _global_
defaults:
  - /schema: va_adaptive
  - /env: annuity
  - /market: falling
  - _self_
  - /preset: default
  - optional /preset/va_adaptive@_global_: ${preset}

objective: mean_square    # or cvar, or entropic
cvar_level: 0.9
risk_aversion: 0.5        # of the entropic objective, for an account of 100
cost: 0.0                 # of the main hedger's trades, in training and in every table but `costs`
fit_before: null          # a date: fine-tune on inputs.prices before it, and replay only after it
inception: null           # a date: with policy= and inputs.prices, give today's hedge and nothing else

# The network corrects recalibrated Delta. With null it gives the whole position.
correction:
  mirrored_share: 0.5     # of the training paths, in which rises and falls change places
  tail: 0.005             # the share of training contracts that lie beyond each end of a sign's usual range
  margin: 0.15            # the correction is gone at this share of that range beyond its end
  trends: [0, 0.25]       # where it bets on a trend, it is whole at the first yearly return and gone at the second

agent: {updates: 3000, lanes: 128, learning_rate: 0.005, hidden: [32, 32]}
fine_tuning: {updates: 500, lanes: 128, learning_rate: 0.001}
costs:
  cost: 0.005
  agent: {updates: 1200, lanes: 128, learning_rate: 0.005, hidden: [32, 32]}

training_paths: 16000     # and as many for validation
seasoning: 750            # steps that a path runs beyond one contract, and before market_end
validation: {scenarios: 6000, checks: 15}
test_scenarios: 20000
unfamiliar_paths: 2000    # in each of the markets that lie outside the families

# Illustrative ranges for equity indices, from the calmest to the wildest, and with or without a rise in volatility when
# prices fall. Each path draws its own parameters: volatility, the long-run one, evenly in its logarithm, and the others
# evenly. GARCH parameters are per step.
families:
  constant:
    weight: 0.15
    ranges: {volatility: [0.1, 0.9]}
  garch:
    weight: 0.4
    ranges: {volatility: [0.1, 0.7], persistence: [0.97, 0.995], reaction: [0.01, 0.09], leverage: [0, 0.16]}
  heston:
    weight: 0.2
    ranges: {volatility: [0.1, 0.6], reversion: [1.5, 6], relative_vol_of_variance: [1, 3.5], correlation: [-0.9, 0.2]}
  jumps:
    weight: 0.1
    ranges: {volatility: [0.1, 0.5], intensity: [0.2, 3], jump_mean: [-0.07, 0], jump_sd: [0.02, 0.05]}
  regimes:
    weight: 0.15
    ranges: {volatility: [0.1, 0.6], ratio: [1.8, 3], onset: [0.3, 2], recovery: [2, 8]}
