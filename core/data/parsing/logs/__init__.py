"""The columns and rows of a log of charging sessions. It may import every other parser."""
