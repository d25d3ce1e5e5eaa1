# Plain PPO: Stable-Baselines3's own flat network, on the shaped reward.
network: mlp
width: 64
reinforcement:
  {algorithm: ppo, steps: 1000000, envs: 256, batch_size: 1024, learning_rate: 0.001, epochs: 3, noise: 0.5}
sites:
  multi-microgrid:
    reinforcement: {steps: 100000, envs: 64, batch_size: 256}
    validation_days: 16
  building-market:
    reinforcement: {noise: 0.15}  # a bid's range is far wider than its useful part
