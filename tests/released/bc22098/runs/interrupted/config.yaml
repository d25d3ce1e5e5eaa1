env: charging-hub
step_minutes: 60
start_hour: 0.0
control: ports
split: train
days: {timezone: null, clock_change: drop, max_gap_hours: 2.0, train: null, test: null}
unmet_price: 1.0
wear_price: 0.0
episode_days: 1
prices:
  buy:
    error_sd: 0.0
    persistence: 0.7
    spike_chance: 0.0
    spike_size: 0.0
    base: 0.0
    peaks: []
    hourly: [0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.2, 0.3, 0.3, 0.2, 0.2, 0.1, 0.1, 0.1,
      0.2, 0.2, 0.3, 0.4, 0.4, 0.3, 0.2, 0.2, 0.1, 0.1]
    level_sd: 0.0
    swing_sd: 0.0
    shift_sd_h: 0.0
    ripple_sd: 0.0
    min: null
    max: null
    turbine: null
  sell: 0.05
load_kw: 4.0
pv_kw: 0.0
carbon_kg_per_kwh: 0.3
carbon_price: 0.0
connection_kw: 25.0
circuits:
- ports: [0, 1, 2]
  limit_kw: 14.0
- ports: [2, 4]
  limit_kw: 9.0
demand_price: 0.5
peak_floor_kw: 0.0
allow_discharge: false
min_kw: 0.0
battery: null
fleet:
  defaults: {capacity_kwh: 60.0, max_kw: 11.0, efficiency: 0.9, soc_min: 0.1, soc_max: 1.0}
  count: 6
  arrival_h: {min: 6.0, max: 10.0, distribution: uniform}
  departure_h: {min: 14.0, max: 20.0, distribution: uniform}
  arrival_per_departure: 0.0
  soc_arrival: {min: 0.3, max: 0.5, distribution: uniform}
  soc_target: 0.8
  distance_km: 0.0
  km_per_kwh: 6.0
  models: []
  errand: null
