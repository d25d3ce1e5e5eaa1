# Stable-Baselines3's own SAC and MlpPolicy, on the interface that suits each site. docs/interfaces.md describes
# those. Every setting was chosen on validation days.
network: mlp
interface: ports
reinforcement:
  {algorithm: sac, steps: 1000000, envs: 8, batch_size: 512, gradient_steps: 2, learning_rate: 0.001,
   return_steps: 4, buffer_size: 300000, temperature: 0.005, standardise: true}
sites:
  parking-lot:
    reinforcement: {steps: 400000}
  parking-lot-real:
    reinforcement: {steps: 1200000, envs: 24}
  parking-lot-uncertain:
    reinforcement: {steps: 8000000, envs: 96, return_steps: 2, gradient_steps: 3, batch_size: 1024, buffer_size: 2000000}
  multi-microgrid:
    validation_days: 16
    reinforcement: {steps: 1000000, envs: 2, gradient_steps: 4}
  multi-microgrid-real:
    validation_days: 48
    reinforcement: {steps: 3000000, envs: 8, gradient_steps: 6, buffer_size: 2000000}
  multi-microgrid-feeder:
    reinforcement: {steps: 2000000, gradient_steps: 5}
  charging-hub:
    interface: priority
    width: 32
    reinforcement:
      {envs: 256, reward: relative, hold_minutes: 60, return_steps: 24, first_noise: 0.15, learning_rate: 0.0005,
       batch_size: 2048, buffer_size: 100000, target_entropy: -0.7, mixing: 0.5}
  hub-jpl:  # with the default hub's settings, the policy diverges on the real logs
    reinforcement: &real-hub
      {envs: 512, hold_minutes: 120, return_steps: 12, first_noise: 0.2, learning_rate: 0.0002, gradient_steps: 3,
       buffer_size: 60000, target_entropy: -0.3, temperature: 0.01}
  hub-caltech:
    reinforcement: *real-hub
  building-market:  # with a decision every eight hours, a quarter of the samples are bids
    interface: priority
    bid_scale: 0.2
    width: 128
    reinforcement:
      {steps: 1300000, envs: 256, reward: relative, hold_minutes: 480, first_noise: 0.2, learning_rate: 0.0006,
       gradient_steps: 3, buffer_size: 200000, target_entropy: -0.5}
  building-market-real:
    reinforcement: {steps: 1000000}
