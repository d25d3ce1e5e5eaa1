"""What a config or a recipe means, apart from how it was written and from which keys the schema has."""

import json

from v2xgym.config.base import Config
from v2xgym.config.loading import default_of, load_config
from v2xgym.config.schema import Section


def meaning(section: Section) -> str:
    """Returns text that is the same for two configs, or two recipes, exactly when they ask for the same.

    Stored runs and results are recognised by this, and never by a dump or a `repr`. A key that has its
    default value is left out, so a key that a later release adds changes no existing config's meaning.
    """
    keys = section.model_dump(mode="json", exclude_defaults=True)
    if isinstance(section, Config):
        # A model's own keys have their defaults in a shipped config.
        name = default_of(section, {})
        usual = load_config(name).model_dump(mode="json", exclude_defaults=True)
        keys = {key: keys.get(key) for key in keys | usual if keys.get(key) != usual.get(key)} | {"env": name}
    return json.dumps(keys, sort_keys=True)
