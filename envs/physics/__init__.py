"""The kernels that every model shares: one battery, all the storage of a site, and its limits.

It imports only `engine.state`, and `interfaces.aggregate` to split an aggregate action.
"""
