"""Compiling kernels with Numba: the decorators, the cache, vector lanes and threads.

It imports nothing of v2xgym but `paths`.
"""
