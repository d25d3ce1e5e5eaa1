"""What an agent sees, does and is paid: observations, controls and rewards.

It may import `physics` and `engine`, and never a model.
"""
