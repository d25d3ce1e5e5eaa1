"""From the tables of a site's files to whole days on its calendar.

`site_days.load_days` is the way in, and `requests` holds what it takes and returns. This folder may import
the readers and `parsing`. `requests`, `splits` and `tariff_days` do not, so that a site without files never
loads pandas.
"""
