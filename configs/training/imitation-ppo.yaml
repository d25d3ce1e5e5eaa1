# Imitation, then PPO from there with little noise and small steps.
extends: imitation
reinforcement:
  {algorithm: ppo, steps: 600000, envs: 256, learning_rate: 0.0002, epochs: 2, noise: 0.1, gae_lambda: 0.9}
sites:
  multi-microgrid:
    reinforcement: {steps: 30000, envs: 16, batch_size: 48}
