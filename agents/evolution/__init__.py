"""Evolution strategies: the gradient estimate, and the spaces of weights to search.

Of `agents`, it imports `network.py`, `planner` and `runs`, except for the trainer. It does not load PyTorch.
"""
