# The `sac-tuned` recipe, as rl_zoo3 reads it. docs/own-agent.md has the command, and says what differs.

v2xgym/ParkingLot-v0: &parking-lot
  policy: MlpPolicy
  env_kwargs: {reward: shaped}
  n_timesteps: 100000
  n_envs: 32
  learning_rate: lin_0.001
  gamma: 0.9
  batch_size: 256
  gradient_steps: 2
  ent_coef: auto_0.02
  learning_starts: 1536
  buffer_size: 100000
  policy_kwargs: dict(net_arch=[128, 128])

v2xgym/ParkingLotUncertain-v0:
  <<: *parking-lot

v2xgym/ParkingLotReal-v0:
  <<: *parking-lot

v2xgym/MultiMicrogrid-v0: &multi-microgrid
  <<: *parking-lot
  gamma: 0.5
  batch_size: 64
  gradient_steps: 1
  buffer_size: 17660
  policy_kwargs: dict(net_arch=[32, 32])

v2xgym/MultiMicrogridFeeder-v0:
  <<: *multi-microgrid
  buffer_size: 15378

v2xgym/MultiMicrogridReal-v0:
  <<: *multi-microgrid

v2xgym/BuildingMarket-v0: &building-market
  <<: *parking-lot
  gamma: 0.95

v2xgym/BuildingMarketReal-v0:
  <<: *building-market

v2xgym/ChargingHub-v0: &charging-hub
  <<: *parking-lot
  gamma: 0.95
  learning_starts: 6144

v2xgym/HubJPL-v0:
  <<: *charging-hub

v2xgym/HubCaltech-v0:
  <<: *charging-hub

v2xgym/HubJPLWired-v0:
  <<: *charging-hub

v2xgym/HubCaltechWired-v0:
  <<: *charging-hub
