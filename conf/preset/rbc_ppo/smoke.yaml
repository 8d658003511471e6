agent: {updates: 20, lanes: 256, stagger: false}
scenarios: 1000
checks: 2
constraint:
  agent: {updates: 10, lanes: 256, stagger: false}
  look_aheads: [12]
  no_trade_zones: [0.05]
  risk_aversions: [3, 6]
  gearing_powers: [2]
