updates: 400
lanes: 128
learning_rate: 0.01
hidden: [32, 32]
