env: charging-hub
step_minutes: 15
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
    base: 0.14
    peaks:
    - {hour: 8.0, height: 0.08, width_h: 1.6}
    - {hour: 13.0, height: -0.05, width_h: 2.2}
    - {hour: 18.5, height: 0.12, width_h: 2.0}
    hourly: null
    level_sd: 0.15
    swing_sd: 0.35
    shift_sd_h: 0.7
    ripple_sd: 0.06
    min: null
    max: null
    turbine: null
  sell: {error_sd: 0.0, persistence: 0.7, spike_chance: 0.0, spike_size: 0.0, follows: prices.buy,
    towards: null, share: 0.5, margin: -0.4, offset: 0.0}
load_kw: 0.0
pv_kw: 0.0
carbon_kg_per_kwh:
  error_sd: 0.0
  persistence: 0.7
  spike_chance: 0.0
  spike_size: 0.0
  base: 0.38
  peaks:
  - {hour: 13.0, height: -0.2, width_h: 3.0}
  hourly: null
  level_sd: 0.0
  swing_sd: 0.0
  shift_sd_h: 0.0
  ripple_sd: 0.0
  min: null
  max: null
  turbine: null
carbon_price: 0.0
connection_kw: 50.0
circuits: []
demand_price: 0.5
peak_floor_kw: 0.0
allow_discharge: false
min_kw: 0.0
battery: null
fleet:
  stated_departure_error_h: {min: null, max: null, distribution: normal, mean: -1.1,
    sd: 2.65}
  stated_kwh_ratio: {min: null, max: null, distribution: log-normal, median: 1.6,
    log_sd: 0.55}
  defaults: {capacity_kwh: 75.0, max_kw: 11.0, efficiency: 0.93, soc_min: 0.2, soc_max: 1.0}
  ports: 20
  arrivals_per_port: 1.4
  arrivals_per_day: null
  arrival_h:
    min: 6.0
    max: 18.0
    distribution: histogram
    weights: [10.0, 22.0, 20.0, 10.0, 4.0, 4.0, 7.0, 8.0, 5.0, 4.0, 3.0, 3.0]
  stay_h: {min: 1.0, max: null, distribution: normal, mean: 6.8, sd: 2.2}
  stay_per_arrival: -0.6
  energy_kwh: {min: null, max: 60.0, distribution: log-normal, median: 11.5, log_sd: 0.65}
  soc_target: 0.9
