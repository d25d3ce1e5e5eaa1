# SAC with Stable-Baselines3's own flat network. It suits `control: aggregate`.
network: mlp
width: 128
reinforcement:
  {algorithm: sac, steps: 100000, envs: 32, batch_size: 256, learning_rate: 0.001, gamma: 0.99, gradient_steps: 3, noise: 0.2}
validation_days: 64
