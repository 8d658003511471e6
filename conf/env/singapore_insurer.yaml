months: 60
wealth: 33000
liabilities: 21000        # today's value of the shipped payment schedule, unless inputs.cashflows is given
band: [1.75, 2.5]
penalty: 0.2              # α2, for a month that ends with a ratio of 1 or less. The thesis also tries 0.001
cost: 0.0015
bounds: {}                # on weights, as in +env.bounds.equity_asia=[0,0.1]
macro: [inflation_us, inflation_sg, gdp_sg, gdp_us, unemployment_us]
inflation: inflation_sg   # the yearly rate that makes returns real

# The strategic mix and the thesis's Table 1, as printed. Set an asset to null to drop it.
assets:
  equity_world: {weight: 0.07, risky: true, shocks: {equity: 0.35, currency: 0.12}}
  private_equity: {weight: 0.02, risky: true, shocks: {equity: 0.35, currency: 0.12}}
  equity_asia: {weight: 0.09, risky: true, shocks: {equity: 0.35, currency: 0.12}}
  equity_singapore: {weight: 0.11, risky: true, shocks: {equity: 0.5}}
  real_estate: {weight: 0.04, risky: true, shocks: {property: 0.3, currency: 0.12}}
  infrastructure: {weight: 0.01, risky: true, shocks: {property: 0.3, currency: 0.12}}
  bonds_singapore: {weight: 0.29, risky: false, shocks: {interest: 0.08}}
  emerging_debt: {weight: 0.01, risky: false, shocks: {interest: 0.08, spread: 0.0245}}
  credit_singapore_a: {weight: 0.10, risky: false, shocks: {interest: 0.08, spread: 0.0165}}
  credit_asia_a: {weight: 0.10, risky: false, shocks: {interest: 0.08, spread: 0.0165}}
  credit_singapore_bbb: {weight: 0.08, risky: false, shocks: {interest: 0.08, spread: 0.0245}}
  credit_asia_bbb: {weight: 0.08, risky: false, shocks: {interest: 0.08, spread: 0.0245}}

risks: [equity, interest, spread, property, currency]
correlation:
  - [1, 0.5, 0.8, 0.8, 0.1]
  - [0.5, 1, 0.5, 0.25, 0.1]
  - [0.8, 0.5, 1, 0.5, 0.1]
  - [0.8, 0.25, 0.5, 1, 0.1]
  - [0.1, 0.1, 0.1, 0.1, 1]
insurance_charge: 0.025   # of the liabilities, as is the next
operational_charge: 0.005
operational_cap: 0.1      # of the insurance and market requirements
