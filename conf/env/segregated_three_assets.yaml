defaults: [segregated_fund, _self_]

assets:
  cash: {kind: cash}
  equity: {kind: equity}
  bond: {kind: bond, market: non_core, maturity: 10, amortisation: current}
bounds:
  equity: {assets: [equity], low: 0.0, high: 0.17}
