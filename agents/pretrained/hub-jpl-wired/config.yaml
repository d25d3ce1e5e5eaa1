env: charging-hub
step_minutes: 15
start_hour: 3.0
control: ports
split: train
days:
  timezone: America/Los_Angeles
  clock_change: drop
  max_gap_hours: 2.0
  train: null
  test: null
  only:
  - ['2019-05-01', '2020-03-06']
  held_out_weeks: [4, 8, 12, 16, 20, 24, 28, 32, 36, 40, 44, 48, 52]
currency: USD
unmet_price: 1.0
wear_price: 0.0
episode_days: 7
prices:
  buy:
    tariff:
      summer on-peak:
        price: 0.26668
        season: [Jun-Sep]
        weekdays: [Mon-Fri]
        hours: [12-18]
      summer mid-peak:
        price: 0.0925
        season: [Jun-Sep]
        weekdays: [Mon-Fri]
        hours: [8-12, 18-23]
      summer off-peak:
        price: 0.05623
        season: [Jun-Sep]
        weekdays: [Mon-Sun]
        hours: [other]
      winter on-peak:
        price: 0.0869
        season: [Oct-May]
        weekdays: [Mon-Fri]
        hours: [12-18]
      winter mid-peak:
        price: 0.07492
        season: [Oct-May]
        weekdays: [Mon-Fri]
        hours: [8-12, 18-23]
      winter off-peak:
        price: 0.06087
        season: [Oct-May]
        weekdays: [Mon-Sun]
        hours: [other]
  sell: 0.0
load_kw: 0.0
pv_kw: 0.0
carbon_kg_per_kwh:
  shift_years: 0
  keep_weekdays: true
  moved_from: null
  file: [carbon/*_2019-*, carbon/*_2020-02*, carbon/*_2020-03*]
  fetched: acn
  timezone: null
  where: null
  day_first: null
  decimal: null
  missing: []
  encoding: null
  sheet: null
  column: moer
  time_column: []
  stamps: null
  year: null
  unit: kg/kWh
  cumulative: null
  turbine: null
  scale: 1.0
  offset: 0.0
  forecast: null
carbon_price: 0.0
connection_kw: 350.0
circuits:
- ports: [10, 11, 12, 13]
  limit_a: 100.0
- ports: [0, 1, 2, 3, 4, 5]
  limit_a: 100.0
- ports: [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13]
  limit_a: 125.0
- ports: [14, 15, 16, 17, 18, 19, 20, 21, 22, 23, 24, 25, 26, 27, 28, 29, 30, 31,
    32]
  limit_a: 225.0
- ports: [33, 34, 35, 36, 37, 38, 39, 40, 41, 42, 43, 44, 45, 46, 47, 48, 49, 50,
    51]
  limit_a: 225.0
- ports: [14, 15, 16, 17, 18, 19, 20, 21, 22, 23, 24, 25, 26, 27, 28, 29, 30, 31,
    32, 33, 34, 35, 36, 37, 38, 39, 40, 41, 42, 43, 44, 45, 46, 47, 48, 49, 50, 51]
  limit_a: 416.67
demand_price: 0.0
peak_floor_kw: 0.0
allow_discharge: false
min_kw: 0.0
battery: null
fleet:
  defaults: {capacity_kwh: 100.0, max_kw: 6.656, efficiency: 1.0, soc_min: 0.0, soc_max: 1.0}
  sessions:
    shift_years: 0
    keep_weekdays: true
    moved_from: null
    file: jpl/*.csv.gz
    fetched: acn
    timezone: null
    where: null
    day_first: null
    decimal: null
    missing: []
    encoding: null
    sheet: null
    arrival_column: []
    departure_column: []
    energy_column: null
    energy_unit: null
    ports: null
    max_gap_days: 4
    chargers: [AG-1F01, AG-1F02, AG-1F03, AG-1F04, AG-1F05, AG-1F06, AG-1F07, AG-1F08,
      AG-1F09, AG-1F10, AG-1F11, AG-1F12, AG-1F13, AG-1F14, AG-3F15, AG-3F16, AG-3F17,
      AG-3F18, AG-3F19, AG-3F20, AG-3F21, AG-3F22, AG-3F23, AG-3F24, AG-3F25, AG-3F26,
      AG-3F27, AG-3F28, AG-3F29, AG-3F30, AG-3F31, AG-3F32, AG-3F33, AG-4F34, AG-4F35,
      AG-4F36, AG-4F37, AG-4F38, AG-4F39, AG-4F40, AG-4F41, AG-4F42, AG-4F43, AG-4F44,
      AG-4F45, AG-4F46, AG-4F47, AG-4F48, AG-4F49, AG-4F50, AG-4F51, AG-4F52]
wiring:
  volts: 208.0
  ports: [BC, CA, AB, BC, CA, AB, BC, CA, BC, AB, CA, AB, CA, AB, CA, AB, AB, BC,
    CA, AB, BC, CA, AB, CA, AB, AB, BC, CA, AB, BC, BC, CA, AB, CA, AB, AB, BC, CA,
    AB, BC, CA, AB, CA, AB, AB, BC, CA, AB, BC, BC, CA, AB]
monthly_demand_price: 15.51
