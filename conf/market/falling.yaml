# A market in which the training model is wrong.
drift: -0.2
volatility: 0.4
force_of_mortality: 0.03
mortality_multiple: 1.0   # on the force of inputs.mortality, which replaces the line above
fair_fee: false           # true: charge the fee that is fair in this market
