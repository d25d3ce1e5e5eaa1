# PPO on the shared-port network, with no oracle. It is masked where actions are discrete.
network: ports
width: 32
reinforcement:
  {algorithm: ppo, steps: 1400000, envs: 256, batch_size: 512, learning_rate: 0.002, epochs: 3, noise: 0.4,
   gae_lambda: 0.85}
sites:
  multi-microgrid:
    reinforcement: {steps: 60000, envs: 16, batch_size: 48}
    validation_days: 16
