updates: 600
lanes: 256
horizon: 6
n_step: 3
gradient_steps: 6
batch: 256
hidden: [32, 32]
critic_hidden: [64, 64]
activation: relu
learning_rate: 0.002
actor_learning_rate: 0.0003
target_rate: 0.05
reward_scale: 10
random_steps: 15000
warm_up_steps: 1000
output_penalty: 0.00001   # more holds it off the best mix. With bounded=false it needs 0.01, or it sticks in a corner
noise: 0.1
final_noise_share: 0.5
