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
connection_kw: 360.0
circuits:
- ports: [21, 22, 23, 24, 33, 34, 35, 36]
  limit_a: 80.0
- ports: [25, 26, 27, 28, 29, 30, 31, 32]
  limit_a: 80.0
- ports: [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17, 18, 19, 20,
    21, 22, 23, 24, 25, 26, 27, 28, 29, 30, 31, 32, 33, 34, 35, 36, 37, 38, 39, 40,
    41, 42, 43, 44, 45, 46, 47, 48, 49, 50, 51, 52, 53]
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
    file: caltech/*.csv.gz
    fetched: acn
    timezone: null
    where: null
    without:
      station_id: ['11900388']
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
    chargers: [CA-148, CA-149, CA-212, CA-213, CA-303, CA-304, CA-305, CA-306, CA-307,
      CA-308, CA-309, CA-310, CA-311, CA-312, CA-313, CA-314, CA-315, CA-316, CA-317,
      CA-318, CA-319, CA-320, CA-321, CA-322, CA-323, CA-324, CA-325, CA-326, CA-327,
      CA-489, CA-490, CA-491, CA-492, CA-493, CA-494, CA-495, CA-496, CA-497, CA-498,
      CA-499, CA-500, CA-501, CA-502, CA-503, CA-504, CA-505, CA-506, CA-507, CA-508,
      CA-509, CA-510, CA-511, CA-512, CA-513]
wiring:
  volts: 208.0
  ports: [BC, BC, BC, BC, AB, BC, BC, CA, CA, AB, CA, AB, BC, CA, BC, CA, CA, AB,
    BC, AB, CA, AB, AB, AB, AB, AB, AB, AB, AB, AB, AB, AB, AB, AB, AB, AB, AB, CA,
    AB, BC, AB, CA, CA, BC, CA, BC, AB, CA, AB, CA, CA, BC, BC, AB]
monthly_demand_price: 15.51
