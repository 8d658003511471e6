# Each lane tries one mix on all the fixed scenarios.
updates: 300
lanes: 8
horizon: 1
gradient_steps: 60
batch: 64
capacity: 128             # recent mixes only, so that the critic is sharp near the actor
hidden: [16]
critic_hidden: [64, 64]
activation: relu
learning_rate: 0.003
actor_learning_rate: 0.0003
final_learning_rate: 0.02
reward_scale: 5
random_steps: 0
warm_up_steps: 3000
noise: 0.08
final_noise_share: 0.05
