"""Reading a YAML file as plain data, within stated limits."""

import re
from pathlib import Path
from typing import Any

import yaml

from v2xgym.errors import InputError, MissingFileError

MAX_BYTES = 8_000_000
MAX_DEPTH = 20
MAX_NODES = 1_000_000  # with aliases written out

_HINTS = {
    r"^ *\t": "indent with spaces, not tabs",
    "\u00a0": "replace its no-break spaces with plain ones",
    "^```": "remove the lines of backticks",
}
_Base: Any = getattr(yaml, "CSafeLoader", yaml.SafeLoader)


class _Loader(_Base):
    def construct_mapping(self, node: Any, deep: bool = False) -> Any:
        seen = set()
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode) and key.value != "<<":
                if key.value in seen:
                    raise yaml.MarkedYAMLError(
                        problem=f"the key {key.value!r} is given twice", problem_mark=key.start_mark
                    )
                seen.add(key.value)
        return super().construct_mapping(node, deep)

    def construct_integer(self, node: Any) -> int | str:
        # YAML 1.1 would read 9:30 as 570 and 010 as 8.
        if ":" in node.value:
            return str(node.value)
        return int(node.value) if re.fullmatch(r"[-+]?\d+", node.value) else self.construct_yaml_int(node)


_Loader.add_constructor("tag:yaml.org,2002:int", _Loader.construct_integer)


def read_yaml(path: Path) -> dict[str, Any]:
    """Reads a YAML file without building any object but plain data.

    Args:
        path: The file, in UTF-8 or UTF-16.

    Returns:
        Its top-level mapping.

    Raises:
        InputError: If the file is missing, too large, too deeply nested, or no valid YAML mapping.
    """
    if not path.is_file():
        raise MissingFileError(f"{path}: no such file")
    if path.stat().st_size > MAX_BYTES:
        raise InputError(f"{path}: a config may hold {MAX_BYTES:,} bytes; move long series to a CSV file")
    try:
        text = _decode(path.read_bytes())
        _check_size(text)
        data = yaml.load(text, _Loader)
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        hint = "".join(f"; {fix}" for sign, fix in _HINTS.items() if re.search(sign, text, re.MULTILINE))
        raise InputError(f"{path}{line}: not valid YAML: {error.problem}{hint}") from None
    except (yaml.YAMLError, ValueError, OSError) as error:
        raise InputError(f"{path}: {error}") from None
    if not isinstance(data, dict):
        raise InputError(f"{path}: expected keys and values, beginning with `env:` and a model's name")
    return data


def _decode(content: bytes) -> str:
    if content.startswith((b"\xff\xfe", b"\xfe\xff")):
        return content.decode("utf-16")
    try:
        return content.decode("utf-8-sig")
    except UnicodeDecodeError as error:
        # A legacy code page can do no harm in comments.
        text = content.decode("latin-1")
        if re.sub(r"(^|\s)#.*", "", text).isascii():
            return text.encode("ascii", "replace").decode()
        line = content.count(b"\n", 0, error.start) + 1
        raise ValueError(f"line {line} is not UTF-8; save the file as UTF-8") from None


def _check_size(text: str) -> None:
    """Counts events before anything is built, so that a file of nested aliases is refused at once."""
    anchor_sizes: dict[str, int] = {}
    opened: list[tuple[str | None, int]] = []
    nodes = 0
    for event in yaml.parse(text, _Loader):
        if isinstance(event, yaml.AliasEvent):
            if any(anchor == event.anchor for anchor, _ in opened):
                raise ValueError(f"the alias *{event.anchor} stands inside its own anchor")
            nodes += anchor_sizes.get(str(event.anchor), 1)
        elif isinstance(event, yaml.CollectionStartEvent):
            opened.append((event.anchor, nodes))
            nodes += 1
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, nodes_before = opened.pop()
            if anchor:
                anchor_sizes[anchor] = nodes - nodes_before
        else:
            nodes += 1
        if len(opened) > MAX_DEPTH:
            raise ValueError(f"nested more than {MAX_DEPTH} levels deep, which no config needs")
        if nodes > MAX_NODES:
            raise ValueError(
                f"more than {MAX_NODES:,} values once aliases are expanded; move long series to a CSV file"
            )
