"""From a config to a day: the kernel that draws series and stays, and the tables that it reads.

`day_source.DaySource` is the way in. This folder may import `config`, `compiled` and `data.days`.
"""
