# A parking lot on real files of 2023, in DKK. docs/real-data.md says where the files in data/ come from.
env: parking-lot
days: {timezone: Europe/Copenhagen}

prices:  # the internal prices lie between these two, as in the default
  grid_sell: {file: data/dk2_spot_2020_2024.csv, column: DK2_DKK, timezone: UTC, unit: DKK/MWh}
  grid_buy: {follows: prices.grid_sell, offset: 0.15}  # an assumed network tariff
load_kw: {file: data/load_cambridge_b23_2023.csv, timezone: UTC, moved_from: Europe/London, scale: 3}
pv_kw: {file: data/pvgis_glasgow_2023.csv, column: P, timezone: UTC, moved_from: Europe/London, scale: 25}

dso_peak_kw: 1.0e+9  # no incentive
generators: []
battery: {capacity_kwh: 200, max_kw: 100}
fleet:
  sessions: {file: data/norway_trondheim_2018_2020.csv, timezone: Europe/Oslo, shift_years: 4, ports: 20}
