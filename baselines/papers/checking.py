"""What every paper's method checks before it begins."""

from v2xgym.config import Config
from v2xgym.errors import InputError


def require_model(config: Config, model: str, method: str) -> None:
    if config.env != model:
        raise InputError(
            f"{method} is a method for {model}, not for {config.env}; choose another policy or config"
        )
