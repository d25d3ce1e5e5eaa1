# A busy workplace: 20 chargers behind a connection that cannot serve them all. Prices are in $ per kWh.
# Everything here is generated. The drivers' errors are as large as those in the JPL log of ACN-Data.
env: charging-hub
step_minutes: 15
start_hour: 0
episode_days: 1  # up to 31; stays then run through midnight

prices:  # known 24 hours ahead
  buy:
    base: 0.14
    peaks: [{hour: 8, height: 0.08, width_h: 1.6}, {hour: 13, height: -0.05, width_h: 2.2},
            {hour: 18.5, height: 0.12, width_h: 2}]
    level_sd: 0.15
    swing_sd: 0.35
    shift_sd_h: 0.7
    ripple_sd: 0.06
  sell: {follows: prices.buy, margin: -0.4}
demand_price: 0.5  # per kW of the episode's highest import, for each of its days
peak_floor_kw: 0  # a peak that has been paid for already
unmet_price: 1  # per kWh that a vehicle lacks when it leaves
wear_price: 0  # per kWh discharged
carbon_kg_per_kwh: {base: 0.38, peaks: [{hour: 13, height: -0.2, width_h: 3}]}
carbon_price: 0  # per kg

connection_kw: 50  # a fuse; it may also be a series
circuits: []  # further fuses, such as [{ports: [0, 1, 2], limit_kw: 22}]
load_kw: 0  # a building behind the same connection
pv_kw: 0
battery: null  # or one such as {capacity_kwh: 100, max_kw: 50}
allow_discharge: false
min_kw: 0  # a charger gives nothing or at least this; 6 A on three phases is 4.1 kW

fleet:
  ports: 20
  arrivals_per_port: 1.4  # the mean for a day; or give arrivals_per_day for the whole site
  defaults: {capacity_kwh: 75, max_kw: 11, efficiency: 0.93, soc_min: 0.2, soc_max: 1.0}
  # An hour a bin: most come in the morning, and some after lunch.
  arrival_h: {distribution: histogram, min: 6, max: 18, weights: [10, 22, 20, 10, 4, 4, 7, 8, 5, 4, 3, 3]}
  stay_h: {distribution: normal, mean: 6.8, sd: 2.2, min: 1}
  stay_per_arrival: -0.6  # who comes later stays less long
  energy_kwh: {distribution: log-normal, median: 11.5, log_sd: 0.65, max: 60}
  soc_target: 0.9
  # What drivers say. Set either to null for drivers who say the truth, or chargers that read the battery.
  stated_departure_error_h: {distribution: normal, mean: -1.1, sd: 2.65}  # stated less real
  stated_kwh_ratio: {distribution: log-normal, median: 1.6, log_sd: 0.55}  # asked for over needed
