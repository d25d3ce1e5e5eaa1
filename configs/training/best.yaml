imitation: {}
