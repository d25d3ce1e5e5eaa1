# The parking lot with the fixed fleet of Khan et al. 2023, Tables 1 and 2.
env: parking-lot
fleet:
  vehicles:
  - {arrival_h: 9, departure_h: 17, capacity_kwh: 54, soc_arrival: 0.52, soc_target: 0.71}
  - {arrival_h: 11, departure_h: 17, capacity_kwh: 74, soc_arrival: 0.71, soc_target: 0.88}
  - {arrival_h: 6, departure_h: 24, capacity_kwh: 28.9, soc_arrival: 0.6, soc_target: 0.85}
  - {arrival_h: 11, departure_h: 17, capacity_kwh: 57.5, soc_arrival: 0.53, soc_target: 0.66}
  - {arrival_h: 13, departure_h: 18, capacity_kwh: 74, soc_arrival: 0.78, soc_target: 0.86}
  - {arrival_h: 1, departure_h: 19, capacity_kwh: 91, soc_arrival: 0.66, soc_target: 0.79}
  - {arrival_h: 8, departure_h: 21, capacity_kwh: 28.5, soc_arrival: 0.33, soc_target: 0.61}
  - {arrival_h: 8, departure_h: 13, capacity_kwh: 58, soc_arrival: 0.84, soc_target: 0.89}
  - {arrival_h: 8, departure_h: 17, capacity_kwh: 45, soc_arrival: 0.48, soc_target: 0.68}
  - {arrival_h: 12, departure_h: 22, capacity_kwh: 83.7, soc_arrival: 0.57, soc_target: 0.69}
  - {arrival_h: 9, departure_h: 24, capacity_kwh: 39, soc_arrival: 0.49, soc_target: 0.73}
  - {arrival_h: 4, departure_h: 19, capacity_kwh: 39.2, soc_arrival: 0.44, soc_target: 0.78}
  - {arrival_h: 10, departure_h: 12, capacity_kwh: 78, soc_arrival: 0.51, soc_target: 0.64}
  - {arrival_h: 10, departure_h: 21, capacity_kwh: 25, soc_arrival: 0.59, soc_target: 0.81}
  - {arrival_h: 10, departure_h: 16, capacity_kwh: 50.8, soc_arrival: 0.72, soc_target: 0.85}
  - {arrival_h: 6, departure_h: 18, capacity_kwh: 90.6, soc_arrival: 0.66, soc_target: 0.75}
  - {arrival_h: 14, departure_h: 17, capacity_kwh: 85, soc_arrival: 0.72, soc_target: 0.84}
  - {arrival_h: 12, departure_h: 18, capacity_kwh: 46.3, soc_arrival: 0.7, soc_target: 0.79}
  - {arrival_h: 8, departure_h: 20, capacity_kwh: 74, soc_arrival: 0.74, soc_target: 0.85}
  - {arrival_h: 11, departure_h: 16, capacity_kwh: 21.3, soc_arrival: 0.24, soc_target: 0.65}
