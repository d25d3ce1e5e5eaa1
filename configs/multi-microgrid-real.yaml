# The five microgrids of Wang et al. 2016 on real series, from noon to noon. Prices are in EUR.
# Run `v2xgym fetch all` first.
# Measured: Dutch day-ahead prices of 2015 to 2024 (ENTSO-E, from EV2Gym; Orfanoudakis et al. 2025), and the
#   shapes of load and wind (SimBench's German profiles of 2016, under ODbL).
# Generated: the vehicles, which like the lines' limits are those of multi-microgrid.
# Assumed: the sizes, and the prices of capacity and overload.
env: multi-microgrid
days:
  timezone: Europe/Amsterdam
  only: [2015-01-01, 2024-12-31]
  # SimBench's 2016 lies under every year, week by week, so no test day has a training day's load or wind.
  held_out_weeks: [4, 8, 12, 16, 20, 24, 28, 32, 36, 40, 44, 48, 52]

price:
  fetched: dutch-prices
  file: Netherlands_day-ahead-2015-2024.csv
  column: Price
  unit: EUR/MWh
capacity_price: 0.12  # these two are multi-microgrid's, at 7.5 CNY to the euro
overload_price: 13.3

# The profiles are per unit. Each load's `scale` gives about the mean that multi-microgrid has.
microgrids:
- load_kw: &load
    <<: &simbench {fetched: simbench, timezone: Europe/Berlin, unit: kW, every_year: true}
    file: LoadProfile.csv
    column: mv_comm_pload
    scale: 3900
  wind_kw: {<<: *simbench, file: RESProfile.csv, column: WP4, scale: 500}  # the other four have the same
- load_kw: {<<: *load, column: mv_urban_pload, scale: 3100}
- load_kw: {<<: *load, column: lv_rural2_pload, scale: 2200}
- load_kw: {<<: *load, column: lv_urban6_pload, scale: 4600}
- load_kw: {<<: *load, column: lv_semiurb4_pload, scale: 3500}
