# Stable-Baselines3's own SAC and MlpPolicy, on the interface that suits each site. docs/interfaces.md describes
# those. Every setting was chosen on validation days.
network: mlp
interface: ports
reinforcement:
  {algorithm: sac, steps: 1000000, envs: 8, batch_size: 512, gradient_steps: 2, learning_rate: 0.001,
   return_steps: 4, buffer_size: 300000, temperature: 0.005, standardise: true}
