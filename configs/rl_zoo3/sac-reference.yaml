# The `sac-reference` recipe, for the ids on which it uses priority control. docs/own-agent.md says what differs.

v2xgym/ChargingHub-v0: &charging-hub
  policy: MlpPolicy
  env_kwargs: {control: priority, observation: summary, reward: saving}
  env_wrapper:
    - rl_zoo3.wrappers.FrameSkip: {skip: 4}
  normalize: {norm_obs: true, norm_reward: true, clip_obs: 5}
  n_timesteps: 1000000
  n_envs: 256
  learning_rate: lin_0.0005
  gamma: 1.0
  n_steps: 24
  batch_size: 2048
  gradient_steps: 2
  buffer_size: 100000
  ent_coef: auto_0.005
  policy_kwargs: dict(net_arch=[32, 32])

v2xgym/HubJPL-v0: &real-hub
  <<: *charging-hub
  env_wrapper:
    - rl_zoo3.wrappers.FrameSkip: {skip: 8}
  n_envs: 512
  learning_rate: lin_0.0002
  n_steps: 12
  gradient_steps: 3
  buffer_size: 60000
  ent_coef: auto_0.01

v2xgym/HubCaltech-v0:
  <<: *real-hub

v2xgym/HubJPLWired-v0:
  <<: *real-hub

v2xgym/HubCaltechWired-v0:
  <<: *real-hub

v2xgym/BuildingMarket-v0: &building-market
  <<: *charging-hub
  env_kwargs: {control: priority, observation: summary, bid_scale: 0.2, reward: saving}
  env_wrapper:
    - rl_zoo3.wrappers.FrameSkip: {skip: 8}
  n_timesteps: 1300000
  learning_rate: lin_0.0006
  n_steps: 4
  batch_size: 512
  gradient_steps: 3
  buffer_size: 200000
  policy_kwargs: dict(net_arch=[128, 128])

v2xgym/BuildingMarketReal-v0:
  <<: *building-market
  n_timesteps: 1000000
