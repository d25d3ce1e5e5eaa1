"""A training run: its recipe, its folder, its days, its curve, and the trainer that runs its stages.

`trainer.py` and `training.py` import `agent.py` and the learners in `evolution` and `sb3`. The other files
here import nothing of `agents` outside this folder, so the agent and the learners can build on them.
"""
