"""The config of one fold, and the text that stands for a fold's number in a path or a policy."""

from v2xgym.config.base import Config
from v2xgym.config.loading import load_config

PLACEHOLDER = "{fold}"


def in_fold(config: Config, fold: int | None, folds: int | None) -> Config:
    """The config with these as `days.fold` and `days.folds`. None leaves a key as it is."""
    keys = {key: value for key, value in {"fold": fold, "folds": folds}.items() if value is not None}
    return load_config(config, days=keys) if keys else config
