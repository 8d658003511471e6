# A made-up book as insurers have it: mixed products, half of them for life, with dynamic lapses, surrender charges and
# fees on the base. The manual's speeds are measured on it. Every figure is illustrative.
sample: mixed
env.lapse_rates: [0.02, 0.03, 0.04, 0.05, 0.06, 0.07, 0.08, 0.15, 0.08]
env.dynamic_lapse: vm21
env.surrender_charges: [0.085, 0.075, 0.065, 0.055, 0.05, 0.04, 0.02, 0]
