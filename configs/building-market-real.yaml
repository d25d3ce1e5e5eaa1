# The building of Eseye et al. 2019 on real series. Prices are in EUR per kWh.
# Run `v2xgym fetch all` first.
# Measured: Dutch day-ahead prices of 2015 to 2024 (ENTSO-E, from EV2Gym; Orfanoudakis et al. 2025), and the
#   shapes of load and PV (SimBench's German profiles of 2016, under ODbL).
# Generated: real-time prices, around the real day-ahead ones, and the vehicles of building-market.
# Assumed: the sizes, and that building-market's costs are the same in euros as in dollars.
env: building-market
days:
  timezone: Europe/Amsterdam
  only: [2015-01-01, 2024-12-31]
  # SimBench's 2016 lies under every year, week by week, so no test day has a training day's load or PV.
  held_out_weeks: [4, 8, 12, 16, 20, 24, 28, 32, 36, 40, 44, 48, 52]

prices:
  day_ahead:
    fetched: dutch-prices
    file: Netherlands_day-ahead-2015-2024.csv
    column: Price
    unit: EUR/MWh
  real_time: {follows: prices.day_ahead, error_sd: 0.35, persistence: 0.55, spike_chance: 0.03, spike_size: 2.5}

# The profiles are per unit. Each `scale` gives about the size that building-market has.
load_kw:
  <<: &simbench {fetched: simbench, timezone: Europe/Berlin, unit: kW, every_year: true}
  file: LoadProfile.csv
  column: G0-A_pload
  scale: 90
pv_kw: {<<: *simbench, file: RESProfile.csv, column: PV3, scale: 230}

overload_price: 10
costs: {imbalance: 0.08, curtailment: 0.02, voluntary_shed: 0.25, involuntary_shed: 1.0}
