"""What a rival expects of prices, drivers and arrivals, learned from training days.

It may import `solver`, and never a model.
"""
