# The parking lot of Khan et al. 2023 on real series. Prices are in EUR per kWh.
# Run `v2xgym fetch all` first.
# Measured: Dutch day-ahead prices of 2015 to 2024 (ENTSO-E, from EV2Gym; Orfanoudakis et al. 2025), and the
#   shapes of load, PV and distribution demand (SimBench's German profiles of 2016, under ODbL).
# Generated: the vehicles, which like the battery and the internal prices are those of parking-lot.
# Assumed: the sizes, the network charge, the incentive's threshold and the generators' costs.
env: parking-lot
days:
  timezone: Europe/Amsterdam
  only: [2015-01-01, 2024-12-31]
  # SimBench's 2016 lies under every year, week by week, so no test day has a training day's load or PV.
  held_out_weeks: [4, 8, 12, 16, 20, 24, 28, 32, 36, 40, 44, 48, 52]

prices:
  grid_sell:
    fetched: dutch-prices
    file: Netherlands_day-ahead-2015-2024.csv
    column: Price
    unit: EUR/MWh
  grid_buy: {follows: prices.grid_sell, offset: 0.02}  # a network charge

# The profiles are per unit. Each `scale` gives about the size that parking-lot has.
load_kw:
  <<: &simbench {fetched: simbench, timezone: Europe/Berlin, unit: kW, every_year: true}
  file: LoadProfile.csv
  column: G0-A_pload
  scale: 750
dso_demand_kw: {<<: *simbench, file: LoadProfile.csv, column: mv_urban_pload, scale: 37000}
dso_peak_kw: 6500
pv_kw: {<<: *simbench, file: RESProfile.csv, column: PV3, scale: 150}

generators:  # parking-lot's, at 1,400 KRW to the euro
- {min_kw: 0, max_kw: 100, cost: 0.057}
- {min_kw: 0, max_kw: 150, cost: 0.071}
