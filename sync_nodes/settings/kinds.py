"""Kinds of setting. One declaration gives validation, ROS descriptors, JSON Schema and the docs."""

from __future__ import annotations

import difflib
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from sync_nodes.settings.document import problem

REQUIRED: Any = object()
NAME_PATTERN = r"[A-Za-z](_?[A-Za-z0-9])*"
_NUMBER = re.compile(r"[+-]?(\d+(_\d{3})*\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_LARGEST = 1e30  # beyond any quantity, and products of a few still do not overflow
_FLAGS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


class Settings(dict[str, Any]):
    """A parsed section, read as `settings.plant.type`."""

    __slots__ = ("place",)

    def __getattr__(self, name: str) -> Any:
        try:
            return self[name]
        except KeyError:
            raise AttributeError(name) from None

    def but(self, **changes: Any) -> Settings:
        """Return a copy with some values replaced."""
        return Settings(self, **changes).at(self)

    def at(self, source: object) -> Settings:
        """Remember the file and line of `source`, for later errors."""
        self.place = getattr(source, "place", "")
        return self


def suggestion(word: str, known: Iterable[str]) -> str:
    """Name the likeliest intended word, or else the choices."""
    known = list(known)
    if close := nearest(word, known):
        return f"did you mean '{close}'?"
    return f"use one of {', '.join(known[:40])}{', …' if len(known) > 40 else ''}"


def nearest(word: str, known: Iterable[str], cutoff: float = 0.6) -> str | None:
    """Return the known word that `word` is probably a misspelling of."""
    by_case = {name.lower(): name for name in known}
    close = difflib.get_close_matches(word.lower(), by_case, 1, cutoff)
    return by_case[close[0]] if close else None


def _shown(value: Any) -> str:
    if isinstance(value, Mapping | list):
        return "a mapping" if isinstance(value, Mapping) else "a list"
    return "nothing" if value is None else repr(str(value)[:60])


@dataclass
class Spec:
    """One setting: what it is for, and its value when omitted."""

    doc: str = ""
    default: Any = None

    def parse(self, value: Any, path: str) -> Any:
        """Check a value and give it its type. `path` names it in errors."""
        raise NotImplementedError

    def kind(self) -> str:
        """Say in a few words what is accepted."""
        raise NotImplementedError

    def json_type(self) -> dict[str, Any]:
        """Return the JSON Schema of the value."""
        raise NotImplementedError

    def json_schema(self) -> dict[str, Any]:
        """Return the JSON Schema with the description."""
        return {"description": self.doc, **self.json_type()} if self.doc else self.json_type()

    def absent(self, path: str) -> Any:
        """Return the value to use when none is given."""
        return None if self.default is None else self.parse(self.default, path)

    def described(self, doc: str, default: Any = None) -> Any:
        """Return the same kind of setting for another purpose."""
        return replace(self, doc=doc, default=default)

    def _refuse(self, value: Any, path: str, hint: str = "") -> Exception:
        return problem(
            value, f"{path or 'the file'} must be {self.kind()}, not {_shown(value)}{hint}"
        )


@dataclass
class Number(Spec):
    """A finite number within bounds."""

    low: float | None = None
    above: float | None = None
    high: float | None = None
    whole: bool = False

    def parse(self, value: Any, path: str) -> float:
        text = "" if isinstance(value, bool) else str(value).strip().replace("\u2212", "-")
        if not _NUMBER.fullmatch(text) or abs(number := float(text)) > _LARGEST:
            comma = isinstance(value, str) and "," in value
            raise self._refuse(value, path, "; write it with a decimal point only" * comma)
        if (
            (self.low is not None and number < self.low)
            or (self.above is not None and number <= self.above)
            or (self.high is not None and number > self.high)
            or (self.whole and not number.is_integer())
        ):
            raise self._refuse(value, path)
        return int(number) if self.whole else number

    def kind(self) -> str:
        bounds = zip(("≥", ">", "≤"), (self.low, self.above, self.high), strict=True)
        limits = " and ".join(f"{sign} {bound:.10g}" for sign, bound in bounds if bound is not None)
        return f"a {'whole ' * self.whole}number {limits}".strip()

    def json_type(self) -> dict[str, Any]:
        bounds = {"minimum": self.low, "exclusiveMinimum": self.above, "maximum": self.high}
        given = {name: bound for name, bound in bounds.items() if bound is not None}
        return {"type": "integer" if self.whole else "number", **given}


@dataclass
class Flag(Spec):
    """True or false."""

    def parse(self, value: Any, path: str) -> bool:
        if (word := str(value).strip().lower()) not in _FLAGS:
            raise self._refuse(value, path)
        return _FLAGS[word]

    def kind(self) -> str:
        return "true or false"

    def json_type(self) -> dict[str, Any]:
        return {"type": "boolean"}


@dataclass
class Text(Spec):
    """Text, optionally of a form that `rule` explains."""

    pattern: str = r"[\s\S]*"
    rule: str = "text"

    def parse(self, value: Any, path: str) -> str:
        if not isinstance(value, str) or not re.fullmatch(self.pattern, value):
            raise self._refuse(value, path)
        return value

    def kind(self) -> str:
        return self.rule

    def json_type(self) -> dict[str, Any]:
        return {"type": "string", "pattern": f"^({self.pattern})$"}


@dataclass
class Choice(Spec):
    """One of a few words, in any letter case."""

    options: tuple[str, ...] = ()

    def parse(self, value: Any, path: str) -> str:
        if (word := str(value).strip().lower()) not in self.options:
            close = nearest(word, self.options)
            raise self._refuse(value, path, f"; did you mean '{close}'?" if close else "")
        return word

    def kind(self) -> str:
        return (
            " or ".join(self.options)
            if len(self.options) < 3
            else "one of " + ", ".join(self.options)
        )

    def json_type(self) -> dict[str, Any]:
        return {"enum": list(self.options)}


@dataclass
class List(Spec):
    """A list. A lone item counts as a list of one."""

    item: Spec = field(default_factory=Number)
    length: int | None = None

    def parse(self, value: Any, path: str) -> list[Any]:
        items = value.tolist() if hasattr(value, "tolist") else value
        items = items if isinstance(items, list | tuple) else [items]
        if list(items) == [""]:  # how ROS parameters spell an empty list
            items = []
        if self.length is not None and len(items) != self.length:
            raise problem(value, f"{path} must have {self.length} values, not {len(items)}")
        if any(item is None for item in items):
            raise problem(value, f"{path} has an empty item")
        return [self.item.parse(item, path) for item in items]

    def absent(self, path: str) -> list[Any]:
        return [] if self.default is None else self.parse(self.default, path)

    def kind(self) -> str:
        return f"a list{f' of {self.length}' if self.length else ''}, each {self.item.kind()}"

    def json_type(self) -> dict[str, Any]:
        item = self.item.json_type()
        if self.length:
            return {
                "type": "array",
                "items": item,
                "minItems": self.length,
                "maxItems": self.length,
            }
        return {"anyOf": [{"type": "array", "items": item}, item]}


@dataclass
class Record(Spec):
    """A section with known keys. With `default={}` it exists even when it is omitted."""

    fields: Mapping[str, Spec] = field(default_factory=dict)
    shorthand: str | None = None  # the key that a lone value stands for

    def parse(self, value: Any, path: str) -> Settings:
        if not isinstance(value, Mapping):
            if self.shorthand is None:
                raise self._refuse(value, path)
            return self.parse({self.shorthand: value}, path).at(value)
        prefix = f"{path}." if path else ""
        given: dict[str, Any] = {}
        for key, item in value.items():
            name = self._field(key, path)
            if name in given:
                raise problem(key, f"{prefix}{name} is repeated; remove one")
            if item is None and getattr(key, "lacks_value", False):
                raise problem(key, f"{prefix}{name} has no value; give one, or remove the key")
            given[name] = item
        settings = Settings().at(value)
        for name, spec in self.fields.items():
            if given.get(name) is not None:
                settings[name] = spec.parse(given[name], prefix + name)
            elif spec.default is REQUIRED:
                raise problem(value, f"{prefix}{name} is missing. {spec.doc}".strip())
            else:
                settings[name] = spec.absent(prefix + name)
        return settings

    def kind(self) -> str:
        return "a mapping"

    def json_type(self) -> dict[str, Any]:
        table = {
            "type": "object",
            "properties": {name: spec.json_schema() for name, spec in self.fields.items()},
            "required": [name for name, spec in self.fields.items() if spec.default is REQUIRED],
            "additionalProperties": False,
        }
        return (
            {"anyOf": [table, self.fields[self.shorthand].json_type()]} if self.shorthand else table
        )

    def _field(self, key: Any, path: str) -> str:
        if key in self.fields:
            return str(key)
        for name in self.fields:
            if name.lower() == str(key).strip().lower():
                return name
        hint = suggestion(str(key), self.fields)
        if str(key).isdigit():
            hint = "if this is part of a number, write a decimal point instead of the comma"
        elif ":" in str(key):
            hint = "put a space after the colon"
        raise problem(key, f"unknown key '{key}'{f' in {path}' if path else ''}; {hint}")


@dataclass
class Map(Spec):
    """A section whose keys the user chooses."""

    key: Spec = field(default_factory=Text)
    item: Spec = field(default_factory=Number)

    def parse(self, value: Any, path: str) -> dict[str, Any]:
        if not isinstance(value, Mapping):
            raise self._refuse(value, path)
        return {
            self.key.parse(key, f"a key of {path}"): self.item.parse(
                {} if item is None else item, f"{path}.{key}"
            )
            for key, item in value.items()
        }

    def kind(self) -> str:
        return "a mapping"

    def json_type(self) -> dict[str, Any]:
        item = {"anyOf": [self.item.json_type(), {"type": "null"}]}
        return {
            "type": "object",
            "propertyNames": self.key.json_type(),
            "additionalProperties": item,
        }


def leaves(record: Record, prefix: str = "") -> Iterator[tuple[str, Spec]]:
    """Walk a record's settings by dotted name, as ROS parameters spell them."""
    for name, spec in record.fields.items():
        if isinstance(spec, Record):
            yield from leaves(spec, f"{prefix}{name}.")
        else:
            yield prefix + name, spec


def flatten(settings: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """Turn nested sections into dotted names."""
    flat: dict[str, Any] = {}
    for name, value in settings.items():
        if isinstance(value, Mapping):
            flat.update(flatten(value, f"{prefix}{name}."))
        else:
            flat[prefix + name] = value
    return flat


def plain(value: Any) -> Any:
    """Strip parsed settings down to built-in types, without what is unset or empty."""
    if isinstance(value, Mapping):
        return {str(k): plain(v) for k, v in value.items() if v is not None and v != []}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return str(value) if isinstance(value, str) else value
