# Two microgrids on real files of 2023, in DKK. Each has one garage of the log.
env: multi-microgrid
days: {timezone: Europe/Copenhagen}

price: {file: data/dk2_spot_2020_2024.csv, column: DK2_DKK, timezone: UTC, unit: DKK/MWh}
microgrids:
- load_kw: &load {file: data/load_cambridge_b23_2023.csv, timezone: UTC, moved_from: Europe/London, scale: 2}
  wind_kw:
    file: data/weather_dmi_bornholm_2020_on.csv
    column: Observed mean wind speed the past hour at Hammer
    timezone: UTC
    unit: m/s
    turbine: {rated_kw: 25}
  line_limit_kw: 250
  fleet:
    defaults: &vehicle {capacity_kwh: 50, max_kw: 7, efficiency: 0.95}
    sessions: &log
      {file: data/norway_trondheim_2018_2020.csv, timezone: Europe/Oslo, shift_years: 4, where: {Garage_ID: Bl2}}
- load_kw: {<<: *load, scale: 1}
  line_limit_kw: 150
  fleet:
    defaults: *vehicle
    sessions: {<<: *log, where: {Garage_ID: UT9}}
