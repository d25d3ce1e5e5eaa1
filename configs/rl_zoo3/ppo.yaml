# The `ppo-tuned` recipe, as rl_zoo3 reads it. docs/own-agent.md has the command, and says what differs.
# `n_steps` is one day. RescaleAction shifts the actions, so that an untrained network gives `first_action`.

v2xgym/ParkingLot-v0: &parking-lot
  policy: MlpPolicy
  env_kwargs: {reward: shaped}
  n_timesteps: 1500000
  n_envs: 256
  learning_rate: lin_0.002
  gamma: 1.0
  n_steps: 24
  batch_size: 1024
  n_epochs: 3
  gae_lambda: 0.8
  policy_kwargs: dict(net_arch=[64, 64], log_std_init=-0.693)

v2xgym/ParkingLotUncertain-v0:
  <<: *parking-lot
  n_timesteps: 4000000
  learning_rate: lin_0.001
  gamma: 0.0
  n_epochs: 1
  policy_kwargs: dict(net_arch=[128, 128], log_std_init=-1.204)
  normalize: {norm_obs: true, norm_reward: false, clip_obs: 5}
  env_wrapper:
    - gymnasium.wrappers.RescaleAction: {min_action: -1.3, max_action: 0.7}

v2xgym/ParkingLotReal-v0:
  <<: *parking-lot
  n_epochs: 2
  gae_lambda: 0.7
  policy_kwargs: dict(net_arch=[64, 64], log_std_init=-0.105)

v2xgym/MultiMicrogrid-v0: &multi-microgrid
  <<: *parking-lot
  n_timesteps: 200000
  n_envs: 64
  gamma: 0.5
  batch_size: 256
  n_epochs: 2
  gae_lambda: 0.5
  policy_kwargs: dict(net_arch=[32, 32], log_std_init=-0.357)
  normalize: {norm_obs: true, norm_reward: false, clip_obs: 5}

v2xgym/MultiMicrogridFeeder-v0:
  <<: *multi-microgrid

v2xgym/MultiMicrogridReal-v0:
  <<: *multi-microgrid
  learning_rate: lin_0.0003
  gamma: 0.3
  gae_lambda: 0.3
  policy_kwargs: dict(net_arch=[32, 32], log_std_init=0)
  env_wrapper:
    - gymnasium.wrappers.RescaleAction: {min_action: -0.8, max_action: 1.2}

v2xgym/BuildingMarket-v0: &building-market
  <<: *parking-lot
  learning_rate: lin_0.0003
  n_steps: 25
  batch_size: 3200
  n_epochs: 2
  gae_lambda: 0.95
  policy_kwargs: dict(net_arch=[32, 32], activation_fn=nn.ReLU, log_std_init=-2.303)

v2xgym/BuildingMarketReal-v0:
  <<: *building-market
  n_timesteps: 1000000
  batch_size: 800
  n_epochs: 1
  gae_lambda: 0.9
  policy_kwargs: dict(net_arch=[64, 64], log_std_init=-2.303)
  normalize: {norm_obs: true, norm_reward: false, clip_obs: 5}

v2xgym/V2AHome-v0: &vehicle-to-anything
  <<: *parking-lot
  n_timesteps: 500000
  learning_rate: lin_0.003
  gamma: 0.3
  gae_lambda: 0.5
  policy_kwargs: dict(net_arch=[64, 64], activation_fn=nn.ReLU)

v2xgym/V2ABuilding-v0:
  <<: *vehicle-to-anything
  n_timesteps: 1000000
  batch_size: 2048
  n_epochs: 2
  normalize: {norm_obs: true, norm_reward: false, clip_obs: 5}

v2xgym/V2AStation-v0:
  <<: *vehicle-to-anything
  n_timesteps: 5000000
  learning_rate: lin_0.006
  batch_size: 2048
  n_epochs: 2

v2xgym/ChargingHub-v0: &charging-hub
  <<: *parking-lot
  n_timesteps: 1000000
  n_envs: 64
  learning_rate: lin_0.0005
  n_steps: 96
  batch_size: 2048
  n_epochs: 1
  gae_lambda: 0.7
  policy_kwargs: dict(net_arch=[64, 64], activation_fn=nn.ReLU, log_std_init=-1.05)
  env_wrapper:
    - gymnasium.wrappers.RescaleAction: {min_action: -2, max_action: 0}

v2xgym/HubJPL-v0:
  <<: *charging-hub

v2xgym/HubCaltech-v0:
  <<: *charging-hub

v2xgym/HubJPLWired-v0:
  <<: *charging-hub
  n_steps: 672

v2xgym/HubCaltechWired-v0:
  <<: *charging-hub
  n_steps: 672
