# DAgger on the oracle's actions, with the shared-port network.
network: ports
width: 48
imitation: {rounds: 3, days: 600, updates: 1200, ports_per_batch: 4096, learning_rate: 0.004}
sites:
  multi-microgrid:
    imitation: {days: 30, updates: 500}  # each day labels 500 vehicles
    validation_days: 16
  building-market:
    imitation: {days: 500, updates: 2200, ports_per_batch: 2816, bid_scenarios: 4}
  v2a-home:
    imitation: {days: 600, updates: 1000}
  v2a-building:
    imitation: {days: 700, updates: 1500, ports_per_batch: 1280}
  v2a-station:
    imitation: {rounds: 4, days: 750, updates: 2400, ports_per_batch: 2560, exact_labels: true}
