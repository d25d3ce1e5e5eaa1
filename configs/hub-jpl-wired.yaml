# JPL's 52 chargers behind their published three-phase network, in weeks from May 2019 to early March 2020.
# Prices are in $ per kWh. Run `v2xgym fetch acn` first.
# Measured: the sessions, their chargers and what their drivers stated (ACN-Data; Lee, Li and Low 2019), and marginal
#   carbon (California's Self-Generation Incentive Program), from SustainGym (Yeh et al. 2023) under CC BY 4.0.
# Published: the network, without the limits on its transformers' primary sides (Lee, Li and Low 2019), and
#   Southern California Edison's tariff TOU-EV-4 of March 2019, with no holidays.
# Assumed: no losses, the price of unmet energy, and the statements of drivers who made none. Nothing is generated.
env: charging-hub
currency: USD
step_minutes: 15
episode_days: 7
start_hour: 3  # when hardly a vehicle is plugged in
days:
  timezone: America/Los_Angeles
  only: [2019-05-01, 2020-03-06]  # the log lacks January 2020, and use falls away in March
  held_out_weeks: [4, 8, 12, 16, 20, 24, 28, 32, 36, 40, 44, 48, 52]

prices:
  buy:
    tariff:
      summer on-peak: {price: 0.26668, season: Jun-Sep, weekdays: Mon-Fri, hours: 12-18}
      summer mid-peak: {price: 0.0925, season: Jun-Sep, weekdays: Mon-Fri, hours: [8-12, 18-23]}
      summer off-peak: {price: 0.05623, season: Jun-Sep, hours: other}
      winter on-peak: {price: 0.0869, season: Oct-May, weekdays: Mon-Fri, hours: 12-18}
      winter mid-peak: {price: 0.07492, season: Oct-May, weekdays: Mon-Fri, hours: [8-12, 18-23]}
      winter off-peak: {price: 0.06087, season: Oct-May, hours: other}
  sell: 0  # nothing here exports
monthly_demand_price: 15.51  # per kW; a week pays its share of that
unmet_price: 1
carbon_kg_per_kwh:
  fetched: acn
  file: [carbon/*_2019-*, carbon/*_2020-02*, carbon/*_2020-03*]
  column: moer
  unit: kg/kWh
carbon_price: 0  # carbon is reported, and costs nothing

connection_kw: 350  # more than all chargers can draw, so only the circuits bind
wiring:
  volts: 208
  ports: [BC, CA, AB, BC, CA, AB, BC, CA, BC, AB, CA, AB, CA, AB, CA, AB, AB, BC, CA, AB, BC, CA, AB, CA, AB,
      AB, BC, CA, AB, BC, BC, CA, AB, CA, AB, AB, BC, CA, AB, BC, CA, AB, CA, AB, AB, BC, CA, AB, BC, BC, CA,
      AB]
circuits:
  - limit_a: 100  # 1F11 to 1F14
    ports: [10, 11, 12, 13]
  - limit_a: 100  # 1F01 to 1F06
    ports: [0, 1, 2, 3, 4, 5]
  - limit_a: 125  # the first floor
    ports: [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13]
  - limit_a: 225  # the third floor
    ports: [14, 15, 16, 17, 18, 19, 20, 21, 22, 23, 24, 25, 26, 27, 28, 29, 30, 31, 32]
  - limit_a: 225  # the fourth floor
    ports: [33, 34, 35, 36, 37, 38, 39, 40, 41, 42, 43, 44, 45, 46, 47, 48, 49, 50, 51]
  - limit_a: 416.67  # the third and fourth floors
    ports: [14, 15, 16, 17, 18, 19, 20, 21, 22, 23, 24, 25, 26, 27, 28, 29, 30, 31, 32, 33, 34, 35, 36, 37, 38,
      39, 40, 41, 42, 43, 44, 45, 46, 47, 48, 49, 50, 51]
fleet:
  # The log says nothing of batteries. This one holds every session, so its size does not matter.
  defaults: {capacity_kwh: 100, max_kw: 6.656, efficiency: 1.0, soc_min: 0.0, soc_max: 1.0}
  sessions:
    fetched: acn
    file: jpl/*.csv.gz
    chargers: [AG-1F01, AG-1F02, AG-1F03, AG-1F04, AG-1F05, AG-1F06, AG-1F07, AG-1F08, AG-1F09, AG-1F10,
      AG-1F11, AG-1F12, AG-1F13, AG-1F14, AG-3F15, AG-3F16, AG-3F17, AG-3F18, AG-3F19, AG-3F20, AG-3F21,
      AG-3F22, AG-3F23, AG-3F24, AG-3F25, AG-3F26, AG-3F27, AG-3F28, AG-3F29, AG-3F30, AG-3F31, AG-3F32,
      AG-3F33, AG-4F34, AG-4F35, AG-4F36, AG-4F37, AG-4F38, AG-4F39, AG-4F40, AG-4F41, AG-4F42, AG-4F43,
      AG-4F44, AG-4F45, AG-4F46, AG-4F47, AG-4F48, AG-4F49, AG-4F50, AG-4F51, AG-4F52]
    max_gap_days: 4  # a longer silence is a hole in the log
