# agents/settings.py explains each key, and holds the defaults of those not here.
updates: 1200
lanes: 2048
horizon: 16
epochs: 1
minibatches: 8
learning_rate: 0.002
gae_lambda: 0.0           # a hedge affects only the next step's error, so later rewards add only noise
noise: 0.2
final_noise: 0.03
hidden: [32, 32]
