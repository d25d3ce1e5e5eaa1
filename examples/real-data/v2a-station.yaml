# A charging station on real files of 2023, in DKK.
env: vehicle-to-anything
site: station
days: {timezone: Europe/Copenhagen}

prices:
  v2g: {file: data/dk2_spot_2020_2024.csv, column: DK2_DKK, timezone: UTC, unit: DKK/MWh}
  load: {follows: prices.v2g, offset: 0.15}  # an assumed network tariff
load_kw: {file: data/load_cambridge_b23_2023.csv, timezone: UTC, moved_from: Europe/London, scale: 0.1}

fleet:
  sessions: {file: data/acn_caltech_2020_2023.json, moved_from: America/Los_Angeles, shift_years: 2, ports: 10}
