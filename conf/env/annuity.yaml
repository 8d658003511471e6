# The paper's illustrative contract and training market. Rates are yearly, continuous and fractions.
account_value: 119
maturity_guarantee: 100
death_guarantee: 100
term: 1                   # years
fee: 0.02
rider_charge: 0.019       # the part of the fee that pays for the guarantees
rate: 0.02
drift: 0.08
volatility: 0.2
force_of_mortality: 0.02
age: 60                   # at inception, used with inputs.mortality
steps_per_year: 252       # the hedging interval: 52 for weekly prices, 12 for monthly
lives: 500                # in PPO's and deep hedging's training; evaluation has one
reward: step              # PPO's reward in phase one: step, anchor or terminal
