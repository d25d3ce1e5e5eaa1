env: building-market
step_minutes: 60
start_hour: 0.0
control: ports
split: train
days: {timezone: null, clock_change: drop, max_gap_hours: 2.0, train: null, test: null}
prices:
  day_ahead:
    error_sd: 0.0
    persistence: 0.7
    spike_chance: 0.0
    spike_size: 0.0
    base: 0.04
    peaks:
    - {hour: 8.0, height: 0.028, width_h: 2.0}
    - {hour: 13.5, height: -0.012, width_h: 2.0}
    - {hour: 19.0, height: 0.036, width_h: 2.2}
    hourly: null
    level_sd: 0.2
    swing_sd: 0.3
    shift_sd_h: 0.7
    ripple_sd: 0.08
    min: null
    max: null
    turbine: null
  real_time: {error_sd: 0.35, persistence: 0.55, spike_chance: 0.03, spike_size: 2.5,
    follows: prices.day_ahead, towards: null, share: 0.5, margin: 0.0, offset: 0.0}
load_kw:
  error_sd: 0.06
  persistence: 0.7
  spike_chance: 0.0
  spike_size: 0.0
  base: 20.0
  peaks:
  - {hour: 12.5, height: 30.0, width_h: 3.7}
  hourly: null
  level_sd: 0.1
  swing_sd: 0.0
  shift_sd_h: 0.5
  ripple_sd: 0.04
  min: null
  max: null
  turbine: null
pv_kw:
  error_sd: 0.12
  persistence: 0.7
  spike_chance: 0.0
  spike_size: 0.0
  base: -25.0
  peaks:
  - {hour: 12.7, height: 168.0, width_h: 4.2}
  hourly: null
  level_sd: 0.2
  swing_sd: 0.0
  shift_sd_h: 0.0
  ripple_sd: 0.1
  min: 0.0
  max: null
  turbine: null
grid_limit_kw: 200.0
overload_price: 10.0
voluntary_share: 1.0
involuntary_share: 0.1
costs: {imbalance: 0.08, curtailment: 0.02, voluntary_shed: 0.25, involuntary_shed: 1.0,
  pv_om: 0.0, battery_om: 0.0, battery_degradation: 0.0, station_om: 0.0}
battery: {capacity_kwh: 100.0, max_kw: 25.0, efficiency: 0.9, soc_min: 0.2, soc_max: 0.9,
  soc_initial: 0.5, soc_final: 0.5}
fleet:
  defaults: {capacity_kwh: 40.0, max_kw: 6.0, efficiency: 0.9, soc_min: 0.2, soc_max: 0.9}
  count: 10
  arrival_h: {min: null, max: null, distribution: normal, mean: 8.0, sd: 2.0}
  departure_h: {min: null, max: null, distribution: normal, mean: 17.0, sd: 2.0}
  arrival_per_departure: 0.0
  soc_arrival: {min: 0.2, max: 0.9, distribution: uniform}
  soc_target: 0.9
  distance_km: 0.0
  km_per_kwh: 6.06
  models: []
  errand: null
