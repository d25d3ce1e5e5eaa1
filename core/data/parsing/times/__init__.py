"""From the time columns of a table to intervals in UTC.

Of the other parsers, it imports only `table` and `spellings`.
"""
