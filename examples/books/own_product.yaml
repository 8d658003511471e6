# Contracts as sold, beside a product that is defined in examples/own_product.py. Every figure is illustrative.
inputs.book: as_sold.csv
env.products.EARN._target_: examples.own_product.with_a_step_up
env.lapse_rates: [0.04]
env.overrides:
  index_linked: {where: {product: [RILA, FIA]}, lapse_rates: [0.02, 0.03, 0.05]}
  south: {where: {entity: South}, mortality_multiple: 1.1}
market.dividend_yields: {US: 0.015}
va_valuation.group_by: [entity]
