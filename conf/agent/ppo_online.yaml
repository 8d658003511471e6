# Phase two, as the authors' code has it: 750 gradient steps on each 30 days. The network is the one of phase one.
updates: 25
horizon: 30               # steps between updates
lanes: 1
epochs: 50
minibatches: 15
shuffle: steps
stagger: false
optimiser: adam
learning_rate: 0.001
final_learning_rate: 1.0
adam_epsilon: 1.0e-5
gae_lambda: 0.95
clip: 0.18
value_clip: 0.18
value_weight: 0.125       # their 0.25, on half the squared error
entropy_weight: 0.01
normalise_advantages: true
normalise_within: minibatch
reward_scale: 1.4161      # 1.19 squared, which leaves rewards in money on an account of 119
noise: 0.03               # where phase one's exploration ends
final_noise: ${.noise}
noise_by_state: true
