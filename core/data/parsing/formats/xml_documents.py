"""Parses XML into the objects, lists and texts that the same document would have as JSON."""

from collections import Counter
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import fromstring

from v2xgym.data.parsing.formats.limits import MAX_ELEMENTS, check_count
from v2xgym.errors import InputError


def parse_xml(path: Path, text: str) -> Any:
    """The root's contents. Attributes are fields too, and the text beside them has the empty name."""
    check_count(path, text.count("<") - text.count("</"), MAX_ELEMENTS, "elements")
    try:
        root = fromstring(text.lstrip())
    except ParseError as error:
        raise InputError(f"{path}: not valid XML ({error}); mend it, or download it again") from None
    except DefusedXmlException:
        raise InputError(
            f"{path}: the XML defines entities, which can grow beyond any limit; remove its DOCTYPE"
        ) from None
    # An element that is repeated anywhere, or that is numbered, is a list even where it stands alone.
    listed = {
        (parent.tag, tag)
        for parent in root.iter()
        if len(parent) > 1
        for tag, count in Counter(child.tag for child in parent).items()
        if count > 1
    }

    def contents(element: Element) -> Any:
        own_text = (element.text or "").strip()
        if not (len(element) or element.attrib):
            return own_text
        fields: dict[str, Any] = {"": own_text} if own_text else {}
        fields |= {_local(name): value for name, value in element.attrib.items()}
        for child in element:
            name, inner = _local(child.tag), contents(child)
            if (element.tag, child.tag) in listed or (isinstance(inner, dict) and "position" in inner):
                if not isinstance(fields.get(name), list):
                    fields[name] = []
                fields[name].append(inner)
            else:
                fields[name] = inner
        return fields

    return contents(root)


def _local(name: str) -> str:
    """The name without its namespace."""
    return name.rpartition("}")[2]
