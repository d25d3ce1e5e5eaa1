# The `ppo-reference` recipe, for the ids on which it uses priority control. docs/own-agent.md says what differs.

v2xgym/ChargingHub-v0: &charging-hub
  policy: MlpPolicy
  env_kwargs: {control: priority, observation: summary, reward: saving}
  env_wrapper:
    - rl_zoo3.wrappers.FrameSkip: {skip: 4}
  normalize: {norm_obs: true, norm_reward: true, clip_obs: 5}
  n_timesteps: 4000000
  n_envs: 256
  learning_rate: lin_0.002
  gamma: 1.0
  n_steps: 24
  batch_size: 1024
  n_epochs: 2
  gae_lambda: 1.0
  policy_kwargs: dict(net_arch=[32, 32], activation_fn=nn.ReLU, log_std_init=-1.966)

v2xgym/HubJPL-v0:
  <<: *charging-hub

v2xgym/HubCaltech-v0:
  <<: *charging-hub

v2xgym/HubJPLWired-v0:
  <<: *charging-hub

v2xgym/HubCaltechWired-v0:
  <<: *charging-hub

v2xgym/BuildingMarket-v0: &building-market
  <<: *charging-hub
  env_kwargs: {control: priority, observation: summary, bid_scale: 0.3, reward: saving}
  env_wrapper: []
  n_timesteps: 6000000
  learning_rate: lin_0.001
  n_steps: 25
  batch_size: 1600
  n_epochs: 1
  policy_kwargs: dict(net_arch=[64, 64], activation_fn=nn.ReLU, log_std_init=-1.966)

v2xgym/BuildingMarketReal-v0:
  <<: *building-market
  n_timesteps: 9000000
