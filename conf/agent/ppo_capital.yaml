updates: 1000
lanes: 1024
horizon: 16
epochs: 2
minibatches: 8
learning_rate: 0.001
discount: 0.98
gae_lambda: 0.5
reward_scale: 5
noise: 0.3
final_noise: 0.1
hidden: [64, 64]
