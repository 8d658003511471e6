# The number of scenarios in lifelib's published savings examples.
scenarios: 10000
precision: float64
