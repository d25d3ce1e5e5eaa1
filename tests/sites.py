"""The shipped sites that need no fetched data. Tests that loop over every site use these."""

from v2xgym import registry

_CONFIGS = {
    name: path
    for name, path in registry.shipped_configs().items()
    if "fetched:" not in path.read_text("utf-8")
}
CONFIGS = list(_CONFIGS)
IDS = {env_id: name for env_id, name in registry.IDS.items() if name in CONFIGS}
