env: parking-lot
prices:
  grid_buy:
    hourly: [80, 78, 75, 75, 79, 85, 95, 110, 125, 120, 110, 100,
             95, 105, 130, 150, 160, 155, 140, 120, 105, 95, 88, 82]
    level_sd: 0.1
dso_demand_kw: 5000
load_kw: {base: 260, level_sd: 0.1}
pv_kw: 0
fleet:
  count: 2
  arrival_h: {distribution: uniform, min: 6, max: 10}
  departure_h: {distribution: uniform, min: 16, max: 20}
  soc_arrival: {distribution: uniform, min: 0.3, max: 0.5}
