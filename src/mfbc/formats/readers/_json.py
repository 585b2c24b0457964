"""Shared code of the JSON readers: parsing within the limits, and the members that their formats share."""

import re
from typing import Any

import numpy as np

from mfbc.formats import limits
from mfbc.formats.errors import FormatError, quoted
from mfbc.formats.stream.source import Source
from mfbc.runtime.budget import reserve

STRING = re.compile(rb'"(?:[^"\\]++|\\.)*+"?', re.DOTALL)
NOT_BRACKETS = bytes(set(range(256)) - set(b"[]{}"))
OBJECT_BYTES = 190  # The size of a small dict.
ENDS = ("source", "target")

Object = dict[str, Any]


def load(source: Source) -> Any:
    """Parse the file as JSON. The nesting depth is checked first, because the parser is recursive."""
    import json

    text = b"".join(source.blocks())
    reserve(2 * len(text) + OBJECT_BYTES * text.count(b"{"))
    brackets = np.frombuffer(STRING.sub(b"", text).translate(None, NOT_BRACKETS), np.uint8)
    limits.check_nesting(
        int(np.cumsum(np.where(np.isin(brackets, list(b"[{")), np.int8(1), np.int8(-1))).max(initial=0))
    )
    try:
        data = json.loads(text)
        if b"\\ud" in text or b"\\uD" in text:
            json.dumps(data, ensure_ascii=False).encode()  # Raises UnicodeError for a lone surrogate.
    except json.JSONDecodeError as error:
        cause = (
            "it is cut short"
            if error.pos >= len(error.doc.rstrip())
            else f"{error.msg} (column {error.colno})"
        )
        raise FormatError(f"the JSON is not valid: {cause}", error.lineno) from None
    except UnicodeError:
        raise FormatError("the JSON holds half of a surrogate pair") from None
    except ValueError:
        raise FormatError("the JSON holds an integer of thousands of digits") from None
    return data


def label_of(value: Any) -> str | None:
    """Return a node's id as text. A list is written as the tuple that NetworkX made it from."""
    if isinstance(value, dict):  # D3 replaces an edge's ends with the nodes themselves.
        value = value.get("id")
    return None if value is None else str(tuple(value) if isinstance(value, list) else value)


def inner_object(outer: Object, key: str) -> Object:
    """Return the object under `key`, or an empty one if there is none."""
    return inner if isinstance(inner := outer.get(key), dict) else {}


def stated_direction(data: Object) -> bool | None:
    """Return the member "directed" of a graph, or None if it has none."""
    if not isinstance(directed := data.get("directed"), bool | None):
        raise FormatError(f'"directed" is {quoted(directed)}, not true or false')
    return directed
