"""Other people's policies, models and wrappers, as policies that a benchmark can play.

It imports nothing else of `evaluation`.
"""
