# Illustrative. It is calibrated so that the strategic mix ends near the thesis's Table 5, and to nothing else.
# An asset is expected to earn the discount rate and a premium, which moves from `early` to `premium`.
# Loadings are yearly volatilities on common factors, and `own` is what is left.
transition_months: 30
assets:
  equity_world: {early: 0.02, premium: 0.07, own: 0.04, loadings: {world: 0.18}}
  private_equity: {early: 0.03, premium: 0.08, own: 0.13, loadings: {world: 0.21, credit: 0.03}}
  equity_asia: {early: 0.025, premium: 0.09, own: 0.06, loadings: {world: 0.2, asia: 0.13}}
  equity_singapore: {early: 0.025, premium: 0.07, own: 0.07, loadings: {world: 0.18, asia: 0.1}}
  real_estate: {early: 0.02, premium: 0.03, own: 0.06, loadings: {world: 0.05, property: 0.07}}
  infrastructure: {early: 0.02, premium: 0.04, own: 0.07, loadings: {world: 0.08, property: 0.06}}
  bonds_singapore: {early: 0.0, premium: 0.0, own: 0.012, loadings: {rates: -0.045}}
  emerging_debt: {early: 0.016, premium: 0.02, own: 0.04, loadings: {rates: -0.04, credit: 0.05, world: 0.05}}
  credit_singapore_a: {early: 0.006, premium: 0.007, own: 0.012, loadings: {rates: -0.04, credit: 0.018, world: 0.012}}
  credit_asia_a: {early: 0.007, premium: 0.009, own: 0.018, loadings: {rates: -0.04, credit: 0.024, world: 0.016}}
  credit_singapore_bbb: {early: 0.01, premium: 0.012, own: 0.018, loadings: {rates: -0.038, credit: 0.03, world: 0.022}}
  credit_asia_bbb: {early: 0.012, premium: 0.015, own: 0.024, loadings: {rates: -0.038, credit: 0.04, world: 0.03}}
rates:
  inflation_us: {mean: 0.022, reversion: 0.8, own: 0.006, loadings: {prices: 0.012}}
  inflation_sg: {mean: 0.016, reversion: 0.8, own: 0.007, loadings: {prices: 0.01, rates: 0.003}}
  gdp_sg: {mean: 0.028, reversion: 1.0, own: 0.025, loadings: {world: 0.015, asia: 0.012}}
  gdp_us: {mean: 0.02, reversion: 1.0, own: 0.016, loadings: {world: 0.012}}
  unemployment_us: {mean: 0.048, reversion: 0.3, own: 0.005, loadings: {world: -0.004}}
  discount_rate: {mean: 0.025, reversion: 0.3, own: 0.0, loadings: {rates: 0.003}}
# A rate starts at its mean unless the outlook says otherwise.
outlooks:
  first: {start: {inflation_us: 0.04, inflation_sg: 0.022}, mean_shift: {}}
  second:
    start: {inflation_us: 0.08, inflation_sg: 0.05, discount_rate: 0.035}
    mean_shift: {inflation_us: 0.008, inflation_sg: 0.008, discount_rate: 0.008}
