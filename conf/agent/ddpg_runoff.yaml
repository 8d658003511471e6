updates: 3000
lanes: 512
horizon: 4
n_step: 3                 # with 1, the critic drifts into optimism over the long horizons
gradient_steps: 4
batch: 512
hidden: [32, 32]
critic_hidden: [64, 64]
activation: silu
learning_rate: 0.003
actor_learning_rate: 0.001
target_rate: 0.05
random_steps: 200000
random_share: 0.2
noise: 0.5
output_penalty: 0.00001
