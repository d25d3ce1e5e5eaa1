"""The value columns of a table, their numbers and their units.

It may import `times`, `table` and `spellings`, except in `units`, which `table` and `layout` themselves use.
"""
