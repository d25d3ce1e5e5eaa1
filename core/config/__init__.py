"""What a user may write in a config, and how it is loaded.

`base` holds the keys that every model shares, and its neighbours hold the sections: fleets, series, tariffs
and files. `loading` lays a config over its model's default. This folder imports only `errors`, `paths` and
`registry` of v2xgym, and never pandas.
"""
