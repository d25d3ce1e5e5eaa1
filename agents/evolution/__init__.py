"""Evolution strategies: the gradient estimate, the spaces of weights to search, and the days to learn from.

Of `agents`, it imports `network.py`, `planner` and `runs`, except for the trainer. It does not load PyTorch.
"""
