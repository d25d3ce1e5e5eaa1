"""From a file to a table, and from its columns to times, numbers and charging sessions.

`formats` gives rows of text, `layout` and `table` find the header, and `times`, `values` and `logs` read the
columns. It imports only `config`, `errors`, `paths` and `data.problems`, and knows nothing of sites.
"""
