imitation: {}
reinforcement: {steps: 500000, learning_rate: 0.0002, noise: 0.1}
