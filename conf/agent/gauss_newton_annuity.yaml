# For va_two_phase, as agent@deep_hedging=gauss_newton_annuity.
optimiser: gauss_newton
updates: 100
lanes: 256
learning_rate: 1.0        # the share of each step that is taken, at first
damping: 2.0
max_gradient_norm: 3.0    # the longest step
hidden: [32, 32]
