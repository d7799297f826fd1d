"""Writes Python values as TOML."""

import json
import re
from collections.abc import Mapping
from datetime import date, timedelta

from ._errors import InputError


def document(keys: Mapping[str, object]) -> str:
    """Each key has a line of its own, so that an error's line tells which is meant."""
    return "".join(f"{pair}\n" for pair in _pairs(keys, ",\n  "))


def value(item: object, separator: str = ", ") -> str:
    if isinstance(item, str):
        return json.dumps(item, ensure_ascii=False).replace("\x7f", "\\u007f")
    if isinstance(item, bool):
        return str(item).lower()
    if isinstance(item, int | float):
        return repr(item)
    if isinstance(item, timedelta):
        return value(item.total_seconds())
    if isinstance(item, date):
        return value(item.isoformat())
    if isinstance(item, Mapping):
        return f"{{ {', '.join(_pairs(item, ', '))} }}"
    if isinstance(item, list):
        return f"[{separator.join(map(value, item))}]"
    raise InputError(f"{item!r} is no value for a key; give a number, a text, a list or a dict")


def _pairs(keys: Mapping[str, object], separator: str) -> list[str]:
    def quoted(key: str) -> str:
        return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else value(key)

    return [f"{quoted(str(key))} = {value(it, separator)}" for key, it in keys.items() if it is not None]
