# Illustrative. inputs.economy replaces the model, heston, rates and the curve with fitted ones.
model: gbm                # or heston
rate: 0.02                # flat and continuous, unless inputs.curve is given
indices: [US, SMALL, INT, FIXED, MONEY]
equities: [US, SMALL, INT]   # what an equity stress moves
volatilities: [0.11, 0.145, 0.126, 0.031, 0.008]
correlation:
  - [1, 0.81, 0.56, 0, 0]
  - [0.81, 1, 0.48, 0, 0]
  - [0.56, 0.48, 1, 0, 0]
  - [0, 0, 0, 1, 0]
  - [0, 0, 0, 0, 1]
heston:
  reversion: 1.5
  relative_vol_of_variance: 2.0   # times each index's volatility
  correlation: -0.7
  shared: false           # true gives all equities the first index's variance, and leaves the others lognormal
  variance: null          # of a shared one: today's, the long-run one and its own volatility.
  long_run_variance: null # Left at null, they follow from the first index's volatility
  vol_of_variance: null
rates:                    # Hull and White's
  volatility: 0.0         # of the short rate: 0.007 is 70 basis points a year. At 0, rates follow the curve
  reversion: 0.05
  equity_correlation: 0.0
durations: null           # years, as a list or by name. By default 5 for FIXED, 0.25 for MONEY, and 0 for any other
dividend_yields: {}       # by index, yearly and continuous. Only an index-linked account's credit leaves them out
risk_premium: 0.0         # what equities earn above the short rate in real-world scenarios, yearly and continuous

# Each fund's index weights, unless inputs.fund_map is given. These are the ten funds of Gan and Valdez.
# A book with a single account holds the first.
fund_map:
  - [1, 0, 0, 0, 0]
  - [0, 1, 0, 0, 0]
  - [0, 0, 1, 0, 0]
  - [0, 0, 0, 1, 0]
  - [0, 0, 0, 0, 1]
  - [0.6, 0.4, 0, 0, 0]
  - [0.5, 0, 0.5, 0, 0]
  - [0.5, 0, 0, 0.5, 0]
  - [0, 0.3, 0.7, 0, 0]
  - [0.2, 0.2, 0.2, 0.2, 0.2]

# With inputs.scenarios:
series: []                # the file's series for each index, if their names differ
measure: null             # risk_neutral claims market values, and is checked. By default as an exported file says,
                          # and real_world for any other
