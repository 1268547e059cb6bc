"""Sections of settings: frozen dataclasses whose fields say how they are read.

>>> from sync_nodes.settings.kinds import Number
>>> class Motor(Section):
...     lag: float = key(Number("Time constant, s.", 0.1, low=0))
>>> record(Motor).parse({"Lag": "2e-1"}, "motor")
Motor(lag=0.2)
"""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, TypeVar

from sync_nodes.settings.document import problem
from sync_nodes.settings.kinds import REQUIRED, Choice, Spec, T, suggestion

if TYPE_CHECKING:
    from typing_extensions import dataclass_transform
else:

    def dataclass_transform(**_: bool) -> Callable[[type], type]:
        return lambda marked: marked


@dataclass_transform(frozen_default=True, kw_only_default=True)
class _Dataclasses:
    def __init_subclass__(cls) -> None:
        dataclass(frozen=True, kw_only=True)(cls)


class Section(_Dataclasses):
    """Settings that belong together. Declare each with `key` or `optional`."""

    place: str = field(default="", compare=False, repr=False)  # file and line, for later errors


S = TypeVar("S", bound=Section)


def key(spec: Spec[T], *, scenario_only: bool = False) -> T:
    """Declare a setting that always has a value. Nodes are not given `scenario_only` ones."""
    metadata = {"spec": spec, "scenario_only": scenario_only}
    if spec.default is REQUIRED:
        return field(metadata=metadata)
    return field(default_factory=lambda: spec.absent(""), metadata=metadata)  # type: ignore[return-value]


def optional(spec: Spec[T], *, scenario_only: bool = False) -> T | None:
    """Declare a setting that is None when it is omitted."""
    return field(default=None, metadata={"spec": spec, "scenario_only": scenario_only})


def specs_of(section: type[Section], *, for_node: bool = False) -> dict[str, Spec[Any]]:
    """Return a section's keys."""
    return {
        each.name: each.metadata["spec"]
        for each in dataclasses.fields(section)
        if each.metadata and not (for_node and each.metadata["scenario_only"])
    }


def values_of(section: Section, part: type[Section]) -> dict[str, Any]:
    """Return the values of those keys that a section inherits from `part`."""
    return {name: getattr(section, name) for name in part.__dataclass_fields__}


def given_values(section: Section, part: type[Section]) -> dict[str, Any]:
    """Return those of `values_of` that are set."""
    values = values_of(section, part)
    return {name: value for name, value in values.items() if value is not None and name != "place"}


@dataclass
class Record(Spec[T]):
    """A mapping with known keys. With `default={}` it exists even when it is omitted."""

    fields: Mapping[str, Spec[Any]] = field(kw_only=True)
    build: Callable[[dict[str, Any], str], T] = field(kw_only=True)  # from values and a place
    shorthand: str | None = None  # the key that a lone value stands for

    def parse(self, value: Any, path: str) -> T:
        place = getattr(value, "place", "")
        if not isinstance(value, Mapping):
            if self.shorthand is None:
                raise self._refuse(value, path)
            value = {self.shorthand: value}
        prefix = f"{path}." if path else ""
        given: dict[str, Any] = {}
        for word, item in value.items():
            name = self._field(word, path)
            if name in given:
                raise problem(word, f"{prefix}{name} is repeated; remove one")
            if item is None and getattr(word, "lacks_value", False):
                raise problem(word, f"{prefix}{name} has no value; give one, or remove the key")
            given[name] = item
        values = {}
        for name, spec in self.fields.items():
            if given.get(name) is not None:
                values[name] = spec.parse(given[name], prefix + name)
            elif spec.default is REQUIRED:
                raise problem(value, f"{prefix}{name} is missing. {spec.doc}".strip())
            else:
                values[name] = spec.absent(prefix + name)
        return self.build(values, place)

    def spelt_out(self, value: Any, key: str) -> Any:
        is_short = self.shorthand and not isinstance(value, Mapping | None)
        return {self.shorthand: value} if is_short else value

    def with_keys(self, **specs: Spec[Any]) -> Record[T]:
        """Return the same record with some keys read in another way."""
        return replace(self, fields={**self.fields, **specs})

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

    def _field(self, word: Any, path: str) -> str:
        if word in self.fields:
            return str(word)
        for name in self.fields:
            if name.lower() == str(word).strip().lower():
                return name
        hint = suggestion(str(word), self.fields)
        if str(word).isdigit():
            hint = "if this is part of a number, write a decimal point instead of the comma"
        elif ":" in str(word):
            hint = "put a space after the colon"
        raise problem(word, f"unknown key '{word}'{f' in {path}' if path else ''}; {hint}")


def record(
    section: type[S],
    doc: str = "",
    default: Any = None,
    *,
    shorthand: str | None = None,
    for_node: bool = False,
) -> Record[S]:
    """Return the kind of setting that is read into a section."""
    return Record(
        doc,
        default,
        shorthand,
        fields=specs_of(section, for_node=for_node),
        build=lambda values, place: section(place=place, **values),
    )


@dataclass
class Variants(Spec[S]):
    """A section whose keys depend on one of them, the `selector`."""

    selector: str = field(kw_only=True)
    sections: Mapping[str, type[S]] = field(kw_only=True)
    for_node: bool = False

    def choice(self) -> Choice:
        """Return the selector's declaration, with every variant as an option."""
        declared = specs_of(next(iter(self.sections.values())))[self.selector]
        return Choice(declared.doc, declared.default, tuple(self.sections))

    def variant(self, word: Any, path: str = "") -> Record[S]:
        """Return the keys of one variant."""
        choice = self.choice()
        name = choice.parse(word, f"{path}.{self.selector}")
        # Only the default variant may be left unnamed.
        only = Choice(choice.doc, name if name == choice.default else REQUIRED, (name,))
        lone = self.selector if choice.default is REQUIRED else None
        keys = record(self.sections[name], shorthand=lone, for_node=self.for_node)
        return keys.with_keys(**{self.selector: only})

    def spelt_out(self, value: Any, key: str) -> Any:
        return value if isinstance(value, Mapping | None) else {self.selector: value}

    def variants(self) -> dict[str, Record[S]]:
        """Return every variant's keys, by its name."""
        return {name: self.variant(name) for name in self.sections}

    def parse(self, value: Any, path: str) -> S:
        choice = self.choice()
        word = value if choice.default is REQUIRED else None
        if isinstance(value, Mapping):
            word = next((v for k, v in value.items() if str(k).lower() == self.selector), None)
        if word is None and (word := choice.default) is REQUIRED:
            raise problem(value, f"{path}.{self.selector} is missing; it must be {choice.kind()}")
        keys = self.variant(word, path)
        own = {
            name.lower()
            for name in (*keys.fields, *specs_of(self.sections.get(str(word)) or Section))
        }
        for name in (
            [k for k in value if str(k).lower() not in own] if isinstance(value, Mapping) else ()
        ):
            if owners := [k for k, each in self.sections.items() if name in specs_of(each)]:
                hint = f"it is for {self.selector}: {' or '.join(owners[:3])}, not {word}"
                raise problem(name, f"unknown key '{name}' in {path}; {hint}")
        return keys.parse(value, path)

    def kind(self) -> str:
        return "a mapping"

    def json_type(self) -> dict[str, Any]:
        return {"anyOf": [each.json_type() for each in self.variants().values()]}


def leaves(keys: Record[Any], values: Any, prefix: str = "") -> Iterator[tuple[str, Spec[Any]]]:
    """Walk a record's settings by dotted name. `values` says which variants are in use."""
    for name, spec in keys.fields.items():
        inner = values.get(name) if isinstance(values, dict) else getattr(values, name, None)
        if isinstance(spec, Variants):
            spec = spec.variant(getattr(inner, spec.selector))
        if isinstance(spec, Record):
            yield from leaves(spec, inner, f"{prefix}{name}.")
        else:
            yield prefix + name, spec


def plain(value: Any, *, for_node: bool = False) -> Any:
    """Strip settings down to built-in types, without what is unset or empty."""
    if isinstance(value, Section):
        value = {name: getattr(value, name) for name in specs_of(type(value), for_node=for_node)}
    if isinstance(value, Mapping):
        return {
            str(k): plain(v, for_node=for_node) for k, v in value.items() if v not in (None, [])
        }
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return str(value) if isinstance(value, str) else value
