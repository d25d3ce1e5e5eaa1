"""The methods that need no solver: charging on arrival, priority rules, and planning in turns.

It may import `solver` and `forecast`, and never a model.
"""
