extends: ppo-mlp
width: 4
