"""Kinds of setting. One declaration gives validation, ROS descriptors, JSON Schema and the docs."""

from __future__ import annotations

import difflib
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, Generic, TypeVar

from sync_nodes.settings.document import problem

T = TypeVar("T")
_Same = TypeVar("_Same", bound="Spec[Any]")

REQUIRED: Any = object()
NAME_PATTERN = r"[A-Za-z](_?[A-Za-z0-9])*"
_NUMBER = re.compile(r"[+-]?(\d+(_\d{3})*\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_LARGEST = 1e30  # beyond any quantity, and products of a few still do not overflow
_FLAGS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


def suggestion(word: str, known: Iterable[str]) -> str:
    """Name the likeliest intended word, or else the choices."""
    known = list(known)
    if close := nearest(word, known):
        return f"did you mean '{close}'?"
    return f"use one of {', '.join(known[:40])}{', …' if len(known) > 40 else ''}"


def some_of(names: Sequence[str]) -> str:
    """List the first few names, and count the rest."""
    return ", ".join(names[:8]) + (f" and {len(names) - 8} more" if names[8:] else "")


def nearest(word: str, known: Iterable[str], cutoff: float = 0.6) -> str | None:
    """Return the known word that `word` is probably a misspelling of."""
    by_case = {name.lower(): name for name in known}
    close = difflib.get_close_matches(word.lower(), by_case, 1, cutoff)
    return by_case[close[0]] if close else None


def _written(bound: float) -> str:
    return "2⁵³" if bound == 2**53 else f"{bound:g}".replace("e+0", "e")


def _shown(value: Any) -> str:
    if isinstance(value, Mapping | list):
        return "a mapping" if isinstance(value, Mapping) else "a list"
    return "nothing" if value is None else repr(str(value)[:60])


@dataclass
class Spec(Generic[T]):
    """One setting: what it is for, and its value when omitted."""

    doc: str = ""
    default: Any = None

    def parse(self, value: Any, path: str) -> T:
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

    def absent(self, path: str) -> T | None:
        """Return the value to use when none is given."""
        return None if self.default is None else self.parse(self.default, path)

    def spelt_out(self, value: Any, key: str) -> Any:
        """Return a value without its shorthand, so that `key` can be set in it."""
        return value

    def described(self: _Same, doc: str, default: Any = None) -> _Same:
        """Return the same kind of setting for another purpose."""
        return replace(self, doc=doc, default=default)

    def _refuse(self, value: Any, path: str, hint: str = "") -> Exception:
        return problem(
            value, f"{path or 'the file'} must be {self.kind()}, not {_shown(value)}{hint}"
        )


@dataclass
class _Bounded(Spec[T]):
    """A finite number within bounds."""

    whole: ClassVar[bool] = False

    low: float | None = None
    above: float | None = None
    high: float | None = None

    def _number(self, value: Any, path: str) -> float:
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
        return number

    def kind(self) -> str:
        if self.low is not None and self.low == self.high:
            return f"{self.low:g}"
        bounds = zip(("≥", ">", "≤"), (self.low, self.above, self.high), strict=True)
        limits = " and ".join(
            f"{sign} {_written(bound)}" for sign, bound in bounds if bound is not None
        )
        return f"a {'whole ' * self.whole}number {limits}".strip()

    def json_type(self) -> dict[str, Any]:
        bounds = {"minimum": self.low, "exclusiveMinimum": self.above, "maximum": self.high}
        given = {name: bound for name, bound in bounds.items() if bound is not None}
        return {"type": "integer" if self.whole else "number", **given}


class Number(_Bounded[float]):
    """A real number."""

    def parse(self, value: Any, path: str) -> float:
        return self._number(value, path)


class Whole(_Bounded[int]):
    """A whole number."""

    whole = True

    def parse(self, value: Any, path: str) -> int:
        return int(self._number(value, path))


@dataclass
class Flag(Spec[bool]):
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
class Text(Spec[str]):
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
class Choice(Spec[str]):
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
class List(Spec[list[T]]):
    """A list. A lone item counts as a list of one."""

    item: Spec[T] = field(kw_only=True)
    length: int | None = None

    def parse(self, value: Any, path: str) -> list[T]:
        items = value.tolist() if hasattr(value, "tolist") else value
        items = items if isinstance(items, list | tuple) else [items]
        if list(items) == [""]:  # how ROS parameters spell an empty list
            items = []
        if self.length is not None and len(items) != self.length:
            raise problem(value, f"{path} must have {self.length} values, not {len(items)}")
        if any(item is None for item in items):
            raise problem(value, f"{path} has an empty item")
        return [self.item.parse(item, path) for item in items]

    def absent(self, path: str) -> list[T]:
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
class Numbers(List[float]):
    """A list of numbers."""

    item: Spec[float] = field(default_factory=Number, kw_only=True)


@dataclass
class Map(Spec[dict[str, T]]):
    """A section whose keys the user chooses."""

    key: Spec[str] = field(default_factory=Text)
    item: Spec[T] = field(kw_only=True)

    def parse(self, value: Any, path: str) -> dict[str, T]:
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


@dataclass
class Matrix(Spec[list[Any]]):
    """A list of rows, or the rows run together as ROS parameters must have them."""

    def parse(self, value: Any, path: str) -> list[Any]:
        rows = List(item=Numbers()).parse(value, path)
        if len({len(row) for row in rows}) != 1:
            raise problem(value, f"{path} must have rows of one length")
        return [row[0] for row in rows] if len(rows[0]) == 1 else rows

    def kind(self) -> str:
        return "a matrix"

    def json_type(self) -> dict[str, Any]:
        return List(item=Numbers()).json_type()


@dataclass
class Argument(Spec[Any]):
    """A value for the user's own class: numbers and flags get their types, the rest stays text."""

    def parse(self, value: Any, path: str) -> Any:
        if isinstance(value, list | tuple):
            return Numbers().parse(value, path)
        if str(value).lower() in ("true", "false"):
            return Flag().parse(value, path)
        try:
            return int(value) if str(value).lstrip("-").isdigit() else float(value)
        except (TypeError, ValueError):
            return Text().parse(value, path)

    def kind(self) -> str:
        return "a number, a list of numbers, a flag or text"

    def json_type(self) -> dict[str, Any]:
        return {"type": ["number", "array", "boolean", "string"]}
