updates: 1200
lanes: 64
learning_rate: 0.01
hidden: [32, 32]
