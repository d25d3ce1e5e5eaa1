# Evolution strategies on the true cost, with the planner network. It is the default, and needs no oracle.
network: planner
width: 16
evolution: {steps: 15000000, most_values: 6000000000}
validation_days: 1024
sites:
  parking-lot:
    evolution: {steps: 25000000, most_values: 10000000000, learning_rate: 0.015}
  parking-lot-uncertain:
    evolution: {steps: 30000000, most_values: 12000000000, learning_rate: 0.01}
    validation_days: 4096
  multi-microgrid:
    evolution: {steps: 8000000, most_values: 3000000000, learning_rate: 0.015}
    validation_days: 64
  multi-microgrid-feeder:
    evolution: {most_values: 12000000000}
  multi-microgrid-real:
    evolution: {most_values: 5000000000, learning_rate: 0.005}
    validation_days: 256
  building-market-real:
    evolution: {steps: 25000000, most_values: 10000000000}
  v2a-home: &modes
    evolution: {steps: 3000000}
  v2a-building: *modes
  v2a-station: *modes
  charging-hub:
    evolution:
      {steps: 40000000, most_values: 24000000000, noise: 0.12, last_noise: 0.025, learning_rate: 0.012, mixing: 0.25}
  hub-jpl:  # with 65 sessions a day, mixing lowered the score on validation days
    evolution: {noise: 0.2, last_noise: 0.06, learning_rate: 0.02, mixing: 0}
    validation_days: 64
  hub-caltech:
    evolution: {most_values: 16000000000, noise: 0.2, last_noise: 0.06, learning_rate: 0.02}
    validation_days: 64
  hub-jpl-wired: &weeks  # fewer pairs, so that episodes of a week still leave many generations
    evolution: {pairs: 24, learning_rate: 0.012}
    validation_days: 32
  hub-caltech-wired: *weeks
