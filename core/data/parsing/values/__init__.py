"""The value columns of a table, their numbers and their units. It may import `times` and `table`."""
