# Phase two, after the paper's Table 11. The network is the one that phase one trained.
updates: 25
horizon: 30               # steps between updates
lanes: 1
minibatches: 1
epochs: 1
stagger: false
optimiser: sgd
learning_rate: 0.001
final_learning_rate: 1.0
gae_lambda: 1.0
clip: 0.18
value_weight: 0.25
entropy_weight: 0.01
normalise_advantages: false
noise: 0.03
final_noise: ${.noise}
