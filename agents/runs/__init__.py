"""A training run: its recipe, its folder, its days, its curve, and the trainer that runs its stages.

Only `trainer.py` and `training.py` import the learners in `evolution` and `sb3`.
"""
