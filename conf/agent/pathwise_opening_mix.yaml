updates: 300
lanes: 1                  # its one lane averages all the fixed scenarios
hidden: []
learning_rate: 0.1
max_gradient_norm: 10
