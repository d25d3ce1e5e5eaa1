# A building that bids a day ahead and then operates in real time (Eseye et al. 2019). Prices are in $ per kWh.
# Costs, storage and fleet are the paper's. It gives its curves only as plots, so those here are generated.
env: building-market
step_minutes: 60
start_hour: 0

prices:
  day_ahead:
    base: 0.04
    peaks:
    - {hour: 8, height: 0.028, width_h: 2}
    - {hour: 13.5, height: -0.012, width_h: 2}
    - {hour: 19, height: 0.036, width_h: 2.2}
    level_sd: 0.2
    swing_sd: 0.3
    shift_sd_h: 0.7
    ripple_sd: 0.08
  # Shares of the day's mean price, sized on eastern Denmark's imbalance prices of 2023.
  real_time: {follows: prices.day_ahead, error_sd: 0.35, persistence: 0.55, spike_chance: 0.03, spike_size: 2.5}

load_kw:  # about 0.6 of the PV's energy, as in the paper's base case
  base: 20
  peaks: [{hour: 12.5, height: 30, width_h: 3.7}]
  level_sd: 0.1
  shift_sd_h: 0.5
  ripple_sd: 0.04
  error_sd: 0.06  # what the forecast misses
pv_kw:
  base: -25
  peaks: [{hour: 12.7, height: 168, width_h: 4.2}]
  min: 0
  level_sd: 0.2
  ripple_sd: 0.1
  error_sd: 0.12

grid_limit_kw: 200
overload_price: 10  # per kWh beyond the limit
voluntary_share: 1.0  # of the load, that may be shed
involuntary_share: 0.1
costs:  # each per kWh
  imbalance: 0.08
  curtailment: 0.02
  voluntary_shed: 0.25
  involuntary_shed: 1.0
  pv_om: 0
  battery_om: 0
  battery_degradation: 0
  station_om: 0

battery: {capacity_kwh: 100, max_kw: 25, efficiency: 0.9, soc_min: 0.2, soc_max: 0.9, soc_initial: 0.5, soc_final: 0.5}

fleet:  # announced before gate closure
  count: 10
  defaults: {capacity_kwh: 40, max_kw: 6, efficiency: 0.9, soc_min: 0.2, soc_max: 0.9}
  arrival_h: {distribution: normal, mean: 8, sd: 2}
  departure_h: {distribution: normal, mean: 17, sd: 2}
  soc_arrival: {distribution: uniform, min: 0.2, max: 0.9}
  soc_target: 0.9
  km_per_kwh: 6.06

# Delete any key to keep its default. A series may also be a number, a list with a value for each slot,
# or a column of a file. `v2xgym inspect FILE` prints the lines for yours. Paths are relative to this file.
#   load_kw: {file: meter.csv, column: Load, timezone: Europe/Oslo, unit: kW}
#
# A fleet may also be a list of vehicles, or a log of charging sessions.
#   fleet: {vehicles: [{arrival_h: 8, departure_h: 17, soc_arrival: 0.4, soc_target: 0.8}]}
#   fleet: {sessions: {file: sessions.csv, timezone: Europe/Oslo, ports: 20}}
#
# With files, every fourth week is held out for `v2xgym benchmark`, unless you choose the dates.
#   days: {timezone: Europe/Oslo, test: [2023-10-01, 2023-12-31]}
