"""Changing one value of a document by its dotted key, through whatever shorthand is in the way."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from sync_nodes.settings.document import Table, problem
from sync_nodes.settings.kinds import List, Map, Spec
from sync_nodes.settings.section import Record, Variants, specs_of


def changed(data: Any, spec: Spec[Any] | None, keys: Sequence[str], value: Any) -> Any:
    """Copy `data` along `keys`, so that the original and its aliases stay as they are.

    `spec` says how `data` is read; it is None under a key that parsing will refuse.
    """
    if not keys:
        return value
    key, rest = keys[0], keys[1:]
    data = spec.spelt_out(data, key) if spec else data
    is_list = isinstance(data, list | tuple) or hasattr(data, "tolist")
    if key.isdigit() and (isinstance(spec, List) or is_list):
        return _in_list(list(data) if is_list else [data] * (data is not None), spec, keys, value)
    if isinstance(spec, List):  # a lone item stands for a list of one, and the reverse
        if is_list and len(data) != 1:
            raise problem(data, f"'{key}' is in a list; put its item's number, from 0, before it")
        return changed(data[0] if is_list else data, spec.item, keys, value)
    if not isinstance(data, Mapping | None):
        raise problem(data, f"cannot set '{key}' there: that value has no keys")
    copy = Table(data or {})
    copy.place = getattr(data, "place", "") or getattr(key, "place", "")
    if key not in copy:
        key = next((known for known in copy if str(known).lower() == key.lower()), key)
    copy[key] = changed(copy.get(key), _inner(spec, key), rest, value)
    return copy


def _in_list(items: list[Any], spec: Spec[Any] | None, keys: Sequence[str], value: Any) -> Any:
    """The number after the last adds an item, and no value removes one."""
    if (number := int(keys[0])) > len(items):
        raise problem(keys[0], f"cannot set item {number} of a list of {len(items)}; count from 0")
    inner = spec.item if isinstance(spec, List) else None
    item = changed([*items, None][number], inner, keys[1:], value)
    return [*items[:number], *[item] * (item is not None), *items[number + 1 :]]


def _inner(spec: Spec[Any] | None, key: str) -> Spec[Any] | None:
    if isinstance(spec, Map):
        return spec.item
    fields = dict(spec.fields) if isinstance(spec, Record) else {}
    for section in spec.sections.values() if isinstance(spec, Variants) else ():
        fields |= specs_of(section)
    return next((each for name, each in fields.items() if name.lower() == key.lower()), None)


def flattened(data: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """Return all that is no mapping itself, by dotted key."""
    flat: dict[str, Any] = {}
    for key, value in data.items():
        name = f"{prefix}{key}"
        flat |= flattened(value, f"{name}.") if isinstance(value, Mapping) else {name: value}
    return flat
