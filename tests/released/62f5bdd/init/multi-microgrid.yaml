# Five microgrids behind one transformer, from noon to noon (Wang et al. 2016). Prices are in CNY.
# Loads and tariff are the paper's Tables I and II, listed from midnight. Wind and all variation are generated.
env: multi-microgrid
step_minutes: 60
start_hour: 12
price:
  hourly: [0.3515, 0.3515, 0.3515, 0.3515, 0.3515, 0.3515, 0.3515, 0.8135, 0.8135, 0.8135, 0.8135, 0.8135,
    0.4883, 0.4883, 0.4883, 0.4883, 0.4883, 0.4883, 0.4883, 0.8135, 0.8135, 0.8135, 0.8135, 0.3515]
capacity_price: 0.9  # per kW of the day's peak
overload_price: 100  # per kWh beyond a line's limit

microgrids:  # a longer list of your own takes what it leaves out from these, in turn
- load_kw:
    hourly: [367, 353, 333, 333, 433, 387, 520, 567, 820, 1053, 967, 973,
      953, 953, 947, 967, 953, 1053, 1033, 1000, 967, 820, 700, 593]
    <<: &load_noise {level_sd: 0.05, ripple_sd: 0.03, error_sd: 0.02}
  wind_kw:  # a speed in m/s, through the turbine's curve
    base: 6.5
    level_sd: 0.18
    ripple_sd: 0.12
    error_sd: 0.08
    turbine: {rated_kw: 500, cut_in_m_s: 3, rated_m_s: 10, cut_out_m_s: 20}
  line_limit_kw: 3000
  fleet: &fleet
    count: 100
    defaults: {capacity_kwh: 33, max_kw: 3, efficiency: 1.0, soc_min: 0.1, soc_max: 1.0}
    # Hours from noon, fitted to the count of vehicles at home in Table III.
    departure_h: {distribution: chi-square, dof: 92.9, scale: 0.07756, shift: 12}
    arrival_h: {distribution: normal, mean: 5.58, sd: 2.74}
    arrival_per_departure: 0.5  # assumed: the counts cannot tell
    soc_arrival: {distribution: uniform, min: 0.1, max: 0.5}
    soc_target: null  # soc_min plus the next day's trips
    distance_km: {distribution: power-law, exponent: 1.25, offset: 1.8, cutoff: 20, mean_trips: 3.5}
    km_per_kwh: 6.7
- load_kw:
    hourly: [244, 236, 222, 231, 289, 261, 347, 378, 547, 702, 654, 644,
      636, 636, 631, 644, 636, 702, 689, 667, 644, 547, 467, 396]
    <<: *load_noise
  wind_kw: {follows: microgrids.0.wind_kw}
  line_limit_kw: 3000
  fleet: *fleet
- load_kw:
    hourly: [86, 47, 79, 68, 74, 72, 38, 98, 114, 90, 77, 75,
      95, 225, 215, 352, 563, 655, 1369, 890, 865, 827, 624, 266]
    <<: *load_noise
  wind_kw: {follows: microgrids.0.wind_kw}
  line_limit_kw: 3000
  fleet: *fleet
- load_kw:
    hourly: [139, 103, 144, 127, 151, 150, 67, 202, 216, 151, 147, 150,
      185, 420, 430, 743, 1132, 1340, 2681, 1780, 1760, 1648, 1251, 559]
    <<: *load_noise
  wind_kw: {follows: microgrids.0.wind_kw}
  line_limit_kw: 3000
  fleet: *fleet
- load_kw:
    hourly: [180, 120, 180, 147, 180, 180, 84, 240, 264, 191, 170, 258,
      216, 516, 516, 876, 1356, 1596, 2160, 1643, 1400, 1320, 1500, 660]
    <<: *load_noise
  wind_kw: {follows: microgrids.0.wind_kw}
  line_limit_kw: 3000
  fleet: *fleet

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
