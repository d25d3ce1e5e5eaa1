"""Prints the lowest version that pyproject.toml allows of each package that users install, for pip."""

import re
import tomllib
from pathlib import Path


def lowest_pins(project):
    extras = dict(project["optional-dependencies"])
    # PyTorch keeps the development version, since most others download gigabytes of GPU libraries.
    torch = next(one for one in extras.pop("dev") if one.startswith("torch=="))
    pins = [torch]
    for requirement in [*project["dependencies"], *(one for extra in extras.values() for one in extra)]:
        if not (bound := re.match(r"([^<>=]+)>=([^,]+)", requirement)):
            raise SystemExit(f"pyproject.toml: give {requirement} a lower bound, as NAME>=VERSION")
        if bound[1] != "torch":
            pins.append(f"{bound[1]}=={bound[2]}")
    return pins


if __name__ == "__main__":
    text = (Path(__file__).parents[2] / "pyproject.toml").read_text("utf-8")
    print(*lowest_pins(tomllib.loads(text)["project"]), sep="\n")
