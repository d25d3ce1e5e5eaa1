"""All that needs Stable-Baselines3: the vector environment, policies, imitation and reinforcement.

Importing any file here loads PyTorch, so other folders do that only inside a function.
"""
