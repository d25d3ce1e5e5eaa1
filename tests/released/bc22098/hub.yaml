env: charging-hub
step_minutes: 60
prices:
  buy:
    hourly: [0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.2, 0.3, 0.3, 0.2, 0.2, 0.1,
             0.1, 0.1, 0.2, 0.2, 0.3, 0.4, 0.4, 0.3, 0.2, 0.2, 0.1, 0.1]
  sell: 0.05
carbon_kg_per_kwh: 0.3
connection_kw: 25
circuits: [{ports: [0, 1, 2], limit_kw: 14}, {ports: [2, 4], limit_kw: 9}]
load_kw: 4
fleet:
  count: 6
  defaults: {capacity_kwh: 60, max_kw: 11, efficiency: 0.9, soc_min: 0.1, soc_max: 1}
  arrival_h: {distribution: uniform, min: 6, max: 10}
  departure_h: {distribution: uniform, min: 14, max: 20}
  soc_arrival: {distribution: uniform, min: 0.3, max: 0.5}
  soc_target: 0.8
