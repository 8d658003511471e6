horizon: 50               # years of the paper's payments, unless inputs.cashflows is given
discount_rate: 0.07       # real and annual. It sets the funding level
assets: null              # in hand; null for the payments' value at that rate
state: compact            # or full, the paper's vector of payments over assets
scenarios: normal         # or bootstrap, which needs inputs.returns
block_years: 3
index: auto               # the series that indexes payments; auto finds IPCA, CPI or inflation; null for none
inflation: 0.0            # the fixed rate of indexation when there is no such series
bounds: {}                # as in +env.bounds.Bovespa=[0,0.2]

# Yearly returns of seven Brazilian series from 2005 to 2018, unless inputs.returns is given.
calibration:
  names: [BRL/USD, Bovespa, IRF-M, IMA-S, IMA-B 5, IMA-B 5+, IPCA]
  mean: [0.04511, 0.13226, 0.13282, 0.11557, 0.13449, 0.16270, 0.05552]
  sd: [0.20235, 0.31760, 0.05142, 0.03316, 0.04074, 0.12707, 0.01911]
  correlation:
    - [1, -0.8408, -0.5048, -0.2208, -0.1782, -0.5163, 0.6052]
    - [-0.8408, 1, 0.3674, 0.1300, 0.2578, 0.5190, -0.5065]
    - [-0.5048, 0.3674, 1, 0.5836, 0.6182, 0.7122, -0.2850]
    - [-0.2208, 0.1300, 0.5836, 1, 0.3894, 0.1524, 0.1698]
    - [-0.1782, 0.2578, 0.6182, 0.3894, 1, 0.7833, -0.0133]
    - [-0.5163, 0.5190, 0.7122, 0.1524, 0.7833, 1, -0.2638]
    - [0.6052, -0.5065, -0.2850, 0.1698, -0.0133, -0.2638, 1]
