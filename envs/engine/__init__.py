"""What runs every model: the arrays of a batch, the site, and the contract that a model fulfils.

`state.py` is the base of all kernels, and imports nothing of `envs`. The other files may import `physics`
and `interfaces`, and never a model.
"""
