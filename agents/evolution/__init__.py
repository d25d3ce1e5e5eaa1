"""Evolution strategies, and the spaces of weights that they search.

It may import `planner` and `runs`, and does not load PyTorch.
"""
