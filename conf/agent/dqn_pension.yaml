updates: 1000
lanes: 32
gradient_steps: 10
batch: 512
hidden: [64, 64]
activation: relu
learning_rate: 0.002
discount: 0.8             # below the objective's: a mix matters little after its quarter, and later rewards add noise
reward_scale: 10
exploration_decay: 20000
