updates: 600
lanes: 1024
horizon: 16
epochs: 1
minibatches: 8
learning_rate: 0.001
gae_lambda: 0.7
noise: 0.1
final_noise: 0.03
hidden: [32, 32]
