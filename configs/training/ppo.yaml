# PPO on the shared-port network, with no oracle. It is masked where actions are discrete.
network: ports
width: 32
reinforcement: {algorithm: ppo, steps: 600000, envs: 128, batch_size: 512, learning_rate: 0.002, epochs: 2}
sites:
  multi-microgrid:
    reinforcement: {steps: 40000, envs: 16, batch_size: 48}
    validation_days: 16
