env: vehicle-to-anything
step_minutes: 60
start_hour: 12.0
control: ports
split: train
days: {timezone: null, clock_change: drop, max_gap_hours: 2.0, train: null, test: null}
site: home
allow_discharge: true
shortfall_penalty: 1.5
switching_penalty: 0.15
prices:
  load:
    error_sd: 0.0
    persistence: 0.7
    spike_chance: 0.0
    spike_size: 0.0
    base: 0.0
    peaks: []
    hourly: [0.6, 0.6, 0.6, 0.6, 0.6, 0.6, 0.6, 0.9, 0.9, 0.9, 0.9, 1.6, 1.6, 0.9,
      0.9, 0.9, 0.9, 0.9, 1.6, 1.6, 0.9, 0.9, 0.9, 0.6]
    level_sd: 0.08
    swing_sd: 0.15
    shift_sd_h: 0.0
    ripple_sd: 0.05
    min: null
    max: null
    turbine: null
  v2g:
    error_sd: 0.0
    persistence: 0.7
    spike_chance: 0.0
    spike_size: 0.0
    base: 0.0
    peaks: []
    hourly: [0.45, 0.45, 0.45, 0.45, 0.45, 0.45, 0.45, 0.45, 0.45, 0.45, 0.45, 0.45,
      0.45, 0.45, 0.45, 0.45, 0.45, 1.4, 1.4, 1.4, 1.4, 0.45, 0.45, 0.45]
    level_sd: 0.08
    swing_sd: 0.0
    shift_sd_h: 0.0
    ripple_sd: 0.05
    min: null
    max: null
    turbine: null
load_kw:
  error_sd: 0.08
  persistence: 0.7
  spike_chance: 0.0
  spike_size: 0.0
  base: 2.0
  peaks:
  - {hour: 19.0, height: 4.0, width_h: 2.0}
  hourly: null
  level_sd: 0.12
  swing_sd: 0.0
  shift_sd_h: 0.7
  ripple_sd: 0.05
  min: null
  max: null
  turbine: null
fleet:
  defaults: {capacity_kwh: 24.0, max_kw: 3.3, efficiency: 0.98, soc_min: 0.2, soc_max: 0.9}
  count: 1
  arrival_h: {min: 2.0, max: 9.0, distribution: normal, mean: 5.0, sd: 1.5}
  departure_h: {min: 17.0, max: 21.0, distribution: normal, mean: 19.0, sd: 1.0}
  arrival_per_departure: 0.0
  soc_arrival: {min: 0.2, max: 0.65, distribution: normal, mean: 0.425, sd: 0.11}
  soc_target: {min: 0.6, max: 0.95, distribution: normal, mean: 0.775, sd: 0.09}
  distance_km: 0.0
  km_per_kwh: 6.0
  models: []
  errand: null
