# A microgrid that trades with a parking lot and the grid (Khan et al. 2023). Prices are in KRW per kWh.
# The paper gives its curves only as plots, so every curve here is generated.
env: parking-lot
step_minutes: 60
start_hour: 0
microgrid_weight: 0.5  # 1 counts only the microgrid's cost, and 0 only the owners' revenue

prices:  # announced a day ahead
  grid_buy:
    base: 85
    peaks: [{hour: 14, height: 68, width_h: 3.3}]
    level_sd: 0.1
    swing_sd: 0.25
    shift_sd_h: 1.5
    ripple_sd: 0.05
  grid_sell: {follows: prices.grid_buy, margin: -0.21}
  internal_buy: {follows: prices.grid_sell, towards: prices.grid_buy, share: 0.55}
  internal_sell: {follows: prices.grid_sell, towards: prices.grid_buy, share: 0.45}

# Vehicles earn the incentive price in slots where the distribution system's demand is above dso_peak_kw.
dso_demand_kw:
  base: 5000
  peaks: [{hour: 14.3, height: 2700, width_h: 4.3}]
  level_sd: 0.04
  shift_sd_h: 0.7
  ripple_sd: 0.01
dso_peak_kw: 6500

load_kw:
  base: 120
  peaks: [{hour: 14.5, height: 370, width_h: 3.7}]
  level_sd: 0.12
  shift_sd_h: 0.7
  ripple_sd: 0.04
  error_sd: 0.06  # what the forecast misses
pv_kw:
  base: -25
  peaks: [{hour: 12.5, height: 120, width_h: 3.8}]
  min: 0
  level_sd: 0.3
  ripple_sd: 0.12
  error_sd: 0.18

generators:
- {min_kw: 0, max_kw: 100, cost: 80}
- {min_kw: 0, max_kw: 150, cost: 100}
battery: {capacity_kwh: 100, max_kw: 50, efficiency: 0.95, soc_min: 0.1, soc_max: 0.9, soc_initial: 0.2, soc_final: 0.2}

fleet:
  count: 20
  defaults: {capacity_kwh: 58, max_kw: 11, efficiency: 0.95, soc_min: 0.2, soc_max: 0.9}
  # The spreads of times and distance are those of the paper's Table 2.
  arrival_h: {distribution: normal, mean: 9, sd: 3.1, min: 0, max: 23}
  departure_h: {distribution: normal, mean: 18, sd: 3.1, max: 24}
  distance_km: {distribution: log-normal, median: 44, log_sd: 0.37}
  soc_target: {distribution: uniform, min: 0.6, max: 0.9}  # the state that the trip began with
  soc_arrival: null  # soc_target less the trip
  models:  # Table 1
  - {capacity_kwh: 54, range_km: 360, name: Hyundai IONIQ 6 Standard Range}
  - {capacity_kwh: 74, range_km: 370, name: Kia EV6 GT}
  - {capacity_kwh: 28.9, range_km: 180, name: Mini Cooper SE}
  - {capacity_kwh: 57.5, range_km: 380, name: Tesla Model 3}
  - {capacity_kwh: 74, range_km: 385, name: BMW iX3}
  - {capacity_kwh: 91, range_km: 425, name: Ford Mustang Mach-E GT}
  - {capacity_kwh: 28.5, range_km: 170, name: Honda e Advance}
  - {capacity_kwh: 58, range_km: 350, name: Volkswagen ID.3 Pro}
  - {capacity_kwh: 45, range_km: 235, name: Lexus UX 300e}
  - {capacity_kwh: 83.7, range_km: 400, name: Porsche Taycan Turbo S}
  - {capacity_kwh: 39, range_km: 235, name: Nissan Leaf}
  - {capacity_kwh: 39.2, range_km: 230, name: Kia e-Soul 39.2 kWh}
  - {capacity_kwh: 78, range_km: 410, name: Polestar 2 Long Range Performance}
  - {capacity_kwh: 25, range_km: 165, name: Dacia Spring Electric 45}
  - {capacity_kwh: 50.8, range_km: 300, name: Jeep Avenger Electric}
  - {capacity_kwh: 90.6, range_km: 525, name: Mercedes EQE 350+}
  - {capacity_kwh: 85, range_km: 405, name: Audi e-tron GT RS}
  - {capacity_kwh: 46.3, range_km: 210, name: Toyota Proace City Verso Electric L1}
  - {capacity_kwh: 74, range_km: 350, name: Genesis GV70 Electrified Sport}
  - {capacity_kwh: 21.3, range_km: 130, name: Renault Twingo Electric}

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
