# Illustrative: the paper does not publish its economy.
years: 30
cash: 1050                # the opening portfolio, unless inputs.holdings is given
risk_aversion: 0.2
bounds: {}                # as in equity: {assets: [equity], high: 0.17}
penalty: 1.0              # for each unit of weight outside a bound
cost: 0.0                 # of each yearly trade, as a fraction of what is bought and sold
reference_market: non_core
discount_share: 0.3       # of that market's yields, for liabilities

# Any number. A rate is one number or a list by year. docs/segregated_fund.md lists every key.
products:
  savings:
    reserve: 1000
    deaths: null          # null: 1 / (years left) leaves each year, a fifth of it by death
    surrenders: null
    guaranteed_yield: 0.005
    premiums: 0.0
    participation: 0.85
    fee: 0.005
    spread: 0.0           # of dynamic surrenders, as are the next three
    toll: 0.005
    slope: 10
    cap: 0.5

capital: {lower: 1.0, base: 1.05, upper: null, penalty: 0.02}

economy:
  core: {start: 0.01, mean: 0.025, reversion: 0.15, volatility: 0.05}       # the short rate
  non_core: {start: 0.012, mean: 0.013, reversion: 0.3, volatility: 0.06}   # spreads over it
  industrial: {start: 0.01, mean: 0.01, reversion: 0.3, volatility: 0.06}
  financial: {start: 0.015, mean: 0.015, reversion: 0.3, volatility: 0.06}
  equity_premium: 0.04
  equity_volatility: 0.18
  dividend_yield: 0.02
