"""The kernels that every model shares: one battery, all the storage of a site, and its limits.

`limits.py` defines a row of the table of limits, `limit_table.py` packs the rows, and `fuses.py` keeps them.
It imports only `engine.state`, and `interfaces.aggregate` to split an aggregate action.
"""
