# Vehicle-to-anything at a station (Mao et al. 2018). Prices are in the paper's unnamed unit per kWh.
# The paper gives prices and loads only as plots, so these are generated, with the periods that it names.
env: vehicle-to-anything
site: station
step_minutes: 60
start_hour: 0
allow_discharge: true
shortfall_penalty: 1.5  # per squared kWh either side of the target
switching_penalty: 0.15  # per squared change between charging (1), idle (0) and discharging (-1)

prices:  # listed from midnight, and announced a day ahead
  load:
    hourly: [0.6, 0.6, 0.6, 0.6, 0.6, 0.6, 0.6, 0.9, 0.9, 0.9, 0.9, 1.6,
      1.6, 0.9, 0.9, 0.9, 0.9, 0.9, 1.6, 1.6, 0.9, 0.9, 0.9, 0.6]
    level_sd: 0.08
    swing_sd: 0.15
    ripple_sd: 0.05
  v2g:
    hourly: [0.45, 0.45, 0.45, 0.45, 0.45, 0.45, 0.45, 0.45, 0.45, 0.45, 0.45, 0.45,
      0.45, 0.45, 0.45, 0.45, 0.45, 1.4, 1.4, 1.4, 1.4, 0.45, 0.45, 0.45]
    level_sd: 0.08
    ripple_sd: 0.05

load_kw:
  base: 0.5
  peaks: [{hour: 14, height: 1.5, width_h: 4}]
  level_sd: 0.12
  shift_sd_h: 0.7
  ripple_sd: 0.05
  error_sd: 0.08  # what the forecast misses

fleet:  # truncated Gaussians over the ranges of Table 1
  count: 10
  defaults: {capacity_kwh: 24, max_kw: 3.3, efficiency: 0.98, soc_min: 0.2, soc_max: 0.9}
  arrival_h: {distribution: normal, mean: 11.5, sd: 1.75, min: 8, max: 15}
  departure_h: {distribution: normal, mean: 17.5, sd: 2.25, min: 13, max: 22}
  soc_arrival: {distribution: normal, mean: 0.425, sd: 0.11, min: 0.2, max: 0.65}
  soc_target: {distribution: normal, mean: 0.775, sd: 0.09, min: 0.6, max: 0.95}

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
