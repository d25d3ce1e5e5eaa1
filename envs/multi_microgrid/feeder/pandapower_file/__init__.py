"""Reads a radial network from a file of `pandapower.to_json`, as plain data that builds no class.

`tables` parses the file, `links` and `powers` read its elements, `supply` finds the tree, `held_powers`
settles what follows the voltage, and `reading` puts them together. They may import the rest of the feeder,
except its config.
"""
