"""Nested attributes as plain columns."""

from __future__ import annotations

import json
from collections.abc import Mapping
from typing import Any

_DEEPEST = 4


def flattened(record: Mapping[str, Any], depth: int = 1) -> dict[str, Any]:
    """A record with `a.b` beside each nested `a`, which becomes JSON. `["x"]` is just x."""
    flat: dict[str, Any] = {}
    for name, value in record.items():
        if isinstance(value, list) and len(value) == 1:
            value = value[0]
        nested = isinstance(value, dict | list)
        flat[name] = json.dumps(value, ensure_ascii=False, default=str) if nested else value
        if isinstance(value, dict) and depth < _DEEPEST:
            for inner, cell in flattened(value, depth + 1).items():
                flat.setdefault(f"{name}.{inner}", cell)
    return flat
