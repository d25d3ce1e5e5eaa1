env: multi-microgrid
step_minutes: 60
start_hour: 12.0
control: ports
split: train
days: {timezone: null, clock_change: drop, max_gap_hours: 2.0, train: null, test: null}
price:
  error_sd: 0.0
  persistence: 0.7
  spike_chance: 0.0
  spike_size: 0.0
  base: 0.0
  peaks: []
  hourly: [0.3515, 0.3515, 0.3515, 0.3515, 0.3515, 0.3515, 0.3515, 0.8135, 0.8135,
    0.8135, 0.8135, 0.8135, 0.4883, 0.4883, 0.4883, 0.4883, 0.4883, 0.4883, 0.4883,
    0.8135, 0.8135, 0.8135, 0.8135, 0.3515]
  level_sd: 0.0
  swing_sd: 0.0
  shift_sd_h: 0.0
  ripple_sd: 0.0
  min: null
  max: null
  turbine: null
capacity_price: 0.9
overload_price: 100.0
microgrids:
- load_kw:
    error_sd: 0.02
    persistence: 0.7
    spike_chance: 0.0
    spike_size: 0.0
    base: 0.0
    peaks: []
    hourly: [367.0, 353.0, 333.0, 333.0, 433.0, 387.0, 520.0, 567.0, 820.0, 1053.0,
      967.0, 973.0, 953.0, 953.0, 947.0, 967.0, 953.0, 1053.0, 1033.0, 1000.0, 967.0,
      820.0, 700.0, 593.0]
    level_sd: 0.05
    swing_sd: 0.0
    shift_sd_h: 0.0
    ripple_sd: 0.03
    min: null
    max: null
    turbine: null
  wind_kw:
    error_sd: 0.08
    persistence: 0.7
    spike_chance: 0.0
    spike_size: 0.0
    base: 6.5
    peaks: []
    hourly: null
    level_sd: 0.18
    swing_sd: 0.0
    shift_sd_h: 0.0
    ripple_sd: 0.12
    min: null
    max: null
    turbine: {rated_kw: 500.0, cut_in_m_s: 3.0, rated_m_s: 10.0, cut_out_m_s: 20.0}
  line_limit_kw: 3000.0
  fleet:
    defaults: {capacity_kwh: 33.0, max_kw: 3.0, efficiency: 1.0, soc_min: 0.1, soc_max: 1.0}
    count: 100
    arrival_h: {min: null, max: null, distribution: normal, mean: 5.58, sd: 2.74}
    departure_h: {min: null, max: null, distribution: chi-square, dof: 92.9, scale: 0.07756,
      shift: 12.0}
    arrival_per_departure: 0.5
    soc_arrival: {min: 0.1, max: 0.5, distribution: uniform}
    soc_target: null
    distance_km: {min: null, max: null, distribution: power-law, exponent: 1.25, offset: 1.8,
      cutoff: 20.0, mean_trips: 3.5}
    km_per_kwh: 6.7
    models: []
    errand: null
- load_kw:
    error_sd: 0.02
    persistence: 0.7
    spike_chance: 0.0
    spike_size: 0.0
    base: 0.0
    peaks: []
    hourly: [244.0, 236.0, 222.0, 231.0, 289.0, 261.0, 347.0, 378.0, 547.0, 702.0,
      654.0, 644.0, 636.0, 636.0, 631.0, 644.0, 636.0, 702.0, 689.0, 667.0, 644.0,
      547.0, 467.0, 396.0]
    level_sd: 0.05
    swing_sd: 0.0
    shift_sd_h: 0.0
    ripple_sd: 0.03
    min: null
    max: null
    turbine: null
  wind_kw: {error_sd: 0.0, persistence: 0.7, spike_chance: 0.0, spike_size: 0.0, follows: microgrids.0.wind_kw,
    towards: null, share: 0.5, margin: 0.0, offset: 0.0}
  line_limit_kw: 3000.0
  fleet:
    defaults: {capacity_kwh: 33.0, max_kw: 3.0, efficiency: 1.0, soc_min: 0.1, soc_max: 1.0}
    count: 100
    arrival_h: {min: null, max: null, distribution: normal, mean: 5.58, sd: 2.74}
    departure_h: {min: null, max: null, distribution: chi-square, dof: 92.9, scale: 0.07756,
      shift: 12.0}
    arrival_per_departure: 0.5
    soc_arrival: {min: 0.1, max: 0.5, distribution: uniform}
    soc_target: null
    distance_km: {min: null, max: null, distribution: power-law, exponent: 1.25, offset: 1.8,
      cutoff: 20.0, mean_trips: 3.5}
    km_per_kwh: 6.7
    models: []
    errand: null
- load_kw:
    error_sd: 0.02
    persistence: 0.7
    spike_chance: 0.0
    spike_size: 0.0
    base: 0.0
    peaks: []
    hourly: [86.0, 47.0, 79.0, 68.0, 74.0, 72.0, 38.0, 98.0, 114.0, 90.0, 77.0, 75.0,
      95.0, 225.0, 215.0, 352.0, 563.0, 655.0, 1369.0, 890.0, 865.0, 827.0, 624.0,
      266.0]
    level_sd: 0.05
    swing_sd: 0.0
    shift_sd_h: 0.0
    ripple_sd: 0.03
    min: null
    max: null
    turbine: null
  wind_kw: {error_sd: 0.0, persistence: 0.7, spike_chance: 0.0, spike_size: 0.0, follows: microgrids.0.wind_kw,
    towards: null, share: 0.5, margin: 0.0, offset: 0.0}
  line_limit_kw: 3000.0
  fleet:
    defaults: {capacity_kwh: 33.0, max_kw: 3.0, efficiency: 1.0, soc_min: 0.1, soc_max: 1.0}
    count: 100
    arrival_h: {min: null, max: null, distribution: normal, mean: 5.58, sd: 2.74}
    departure_h: {min: null, max: null, distribution: chi-square, dof: 92.9, scale: 0.07756,
      shift: 12.0}
    arrival_per_departure: 0.5
    soc_arrival: {min: 0.1, max: 0.5, distribution: uniform}
    soc_target: null
    distance_km: {min: null, max: null, distribution: power-law, exponent: 1.25, offset: 1.8,
      cutoff: 20.0, mean_trips: 3.5}
    km_per_kwh: 6.7
    models: []
    errand: null
- load_kw:
    error_sd: 0.02
    persistence: 0.7
    spike_chance: 0.0
    spike_size: 0.0
    base: 0.0
    peaks: []
    hourly: [139.0, 103.0, 144.0, 127.0, 151.0, 150.0, 67.0, 202.0, 216.0, 151.0,
      147.0, 150.0, 185.0, 420.0, 430.0, 743.0, 1132.0, 1340.0, 2681.0, 1780.0, 1760.0,
      1648.0, 1251.0, 559.0]
    level_sd: 0.05
    swing_sd: 0.0
    shift_sd_h: 0.0
    ripple_sd: 0.03
    min: null
    max: null
    turbine: null
  wind_kw: {error_sd: 0.0, persistence: 0.7, spike_chance: 0.0, spike_size: 0.0, follows: microgrids.0.wind_kw,
    towards: null, share: 0.5, margin: 0.0, offset: 0.0}
  line_limit_kw: 3000.0
  fleet:
    defaults: {capacity_kwh: 33.0, max_kw: 3.0, efficiency: 1.0, soc_min: 0.1, soc_max: 1.0}
    count: 100
    arrival_h: {min: null, max: null, distribution: normal, mean: 5.58, sd: 2.74}
    departure_h: {min: null, max: null, distribution: chi-square, dof: 92.9, scale: 0.07756,
      shift: 12.0}
    arrival_per_departure: 0.5
    soc_arrival: {min: 0.1, max: 0.5, distribution: uniform}
    soc_target: null
    distance_km: {min: null, max: null, distribution: power-law, exponent: 1.25, offset: 1.8,
      cutoff: 20.0, mean_trips: 3.5}
    km_per_kwh: 6.7
    models: []
    errand: null
- load_kw:
    error_sd: 0.02
    persistence: 0.7
    spike_chance: 0.0
    spike_size: 0.0
    base: 0.0
    peaks: []
    hourly: [180.0, 120.0, 180.0, 147.0, 180.0, 180.0, 84.0, 240.0, 264.0, 191.0,
      170.0, 258.0, 216.0, 516.0, 516.0, 876.0, 1356.0, 1596.0, 2160.0, 1643.0, 1400.0,
      1320.0, 1500.0, 660.0]
    level_sd: 0.05
    swing_sd: 0.0
    shift_sd_h: 0.0
    ripple_sd: 0.03
    min: null
    max: null
    turbine: null
  wind_kw: {error_sd: 0.0, persistence: 0.7, spike_chance: 0.0, spike_size: 0.0, follows: microgrids.0.wind_kw,
    towards: null, share: 0.5, margin: 0.0, offset: 0.0}
  line_limit_kw: 3000.0
  fleet:
    defaults: {capacity_kwh: 33.0, max_kw: 3.0, efficiency: 1.0, soc_min: 0.1, soc_max: 1.0}
    count: 100
    arrival_h: {min: null, max: null, distribution: normal, mean: 5.58, sd: 2.74}
    departure_h: {min: null, max: null, distribution: chi-square, dof: 92.9, scale: 0.07756,
      shift: 12.0}
    arrival_per_departure: 0.5
    soc_arrival: {min: 0.1, max: 0.5, distribution: uniform}
    soc_target: null
    distance_km: {min: null, max: null, distribution: power-law, exponent: 1.25, offset: 1.8,
      cutoff: 20.0, mean_trips: 3.5}
    km_per_kwh: 6.7
    models: []
    errand: null
