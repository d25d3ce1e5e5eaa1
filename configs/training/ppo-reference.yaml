# Stable-Baselines3's own PPO and MlpPolicy, on the interface that suits each site. docs/interfaces.md describes
# those. Every setting was chosen on validation days.
network: mlp
interface: ports
reinforcement:
  {algorithm: ppo, steps: 6000000, envs: 64, rollout: 32, reward: relative, copies: 4, batch_size: 1024, epochs: 1,
   learning_rate: 0.0015, gae_lambda: 1, entropy: 0.01, activation: relu, standardise: true}
sites:
  parking-lot-real:
    reinforcement: {steps: 14000000, batch_size: 2048, envs: 128}
  parking-lot-uncertain:  # with less noise at first, a run can get stuck near a score of 0.1
    reinforcement: {steps: 10000000, learning_rate: 0.002, entropy: 0, activation: tanh, noise: 1}
  multi-microgrid:  # a day has 500 stays, so copies of it would leave too few different days
    validation_days: 16
    reinforcement: {steps: 4000000, envs: 4, reward: null, copies: null, entropy: 0}
  multi-microgrid-real:
    validation_days: 48
    reinforcement: {steps: 30000000, envs: 8, rollout: 48, batch_size: 4096, learning_rate: 0.002}
  multi-microgrid-feeder:
    reinforcement: {steps: 6000000}
  v2a-home:
    reinforcement: {steps: 5000000, envs: 512, learning_rate: 0.003, entropy: 0.02}
  v2a-building:
    reinforcement: &v2a {steps: 5000000, envs: 128, learning_rate: 0.003, entropy: 0.02}
  v2a-station:
    reinforcement: *v2a
  charging-hub:
    interface: priority
    width: 32
    reinforcement:
      {steps: 4000000, envs: 256, rollout: 24, copies: 8, hold_minutes: 60, epochs: 2, learning_rate: 0.002,
       noise: 0.14, last_noise: 0.04, entropy: 0, mixing: 0.5}
  building-market:
    interface: priority
    bid_scale: 0.3
    reinforcement:
      {steps: 6000000, envs: 256, rollout: null, copies: 8, batch_size: 1600, learning_rate: 0.001, noise: 0.14,
       last_noise: 0.04, entropy: 0}
  building-market-real:
    reinforcement: {steps: 9000000}
