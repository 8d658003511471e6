defaults: [segregated_fund, _self_]

risk_aversion: 4.0
assets:
  cash: {kind: cash}
  bond_3: {kind: bond, market: non_core, maturity: 3, amortisation: current}
  bond_5: {kind: bond, market: non_core, maturity: 5, amortisation: current}
  bond_10: {kind: bond, market: non_core, maturity: 10, amortisation: current}
  bond_20: {kind: bond, market: non_core, maturity: 20, amortisation: current}
  bond_30: {kind: bond, market: non_core, maturity: 30, amortisation: current}
