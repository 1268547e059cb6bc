"""ROS parameter files and `-p` arguments, read with the same care as scenarios.

rcl's own parser refuses `[1, 0.5]` and `[]`, reads an agent called `y` as true, and ignores a
misspelt key. So nodes take these arguments out of the command line and parse them here.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml

from sync_nodes.errors import SettingsError
from sync_nodes.settings.changes import changed, flattened
from sync_nodes.settings.document import Scalar, Table, problem, read_file, read_text
from sync_nodes.settings.kinds import REQUIRED, nearest
from sync_nodes.settings.section import Record, S, Section, plain, specs_of

_PARAMETERS = "ros__parameters"
_OF_RCLPY = ("start_type_description_service", "qos_overrides")
_TEXT = ("out", "title", "scenario")  # after -p these are taken as typed, not as YAML


@dataclass
class Overrides:
    """Sections of values, each for the nodes that match a pattern. Later ones win."""

    sections: list[tuple[str, dict[str, Any]]] = field(default_factory=list)

    def add_file(self, path: Path) -> None:
        """Add a parameter file's sections."""
        document = read_file(path, lenient=True)
        if not (found := list(_sections(document, ""))):
            raise problem(
                document,
                f"{path} has no '{_PARAMETERS}' under a node's name; is it a parameter file?",
            )
        self.sections += found

    def add_rule(self, rule: str) -> None:
        """Add the `[node:]name:=value` of a -p argument."""
        target, found, text = rule.partition(":=")
        if not found:
            raise SettingsError(f"-p {rule} must have the form name:=value")
        node, _, name = target.rpartition(":")
        value = Scalar(text)
        if name not in _TEXT or text.startswith(("'", '"')):
            try:
                value = read_text(text, f"-p {name}")
            except SettingsError as error:  # it may be for another node
                value.fault = str(error)
        self.sections.append((f"/**/{node}" if node else "/**", {name: value}))

    def settings_for(
        self, node: str, record_for: Callable[[Table], Record[S]]
    ) -> tuple[S, Record[S], list[str]]:
        """Parse a node's values. Also return their record, and the keys left to other nodes."""
        values, ignored = self._values_for(node, record_for(Table()))
        record = record_for(values)
        try:
            return record.parse(values, ""), record, ignored
        except SettingsError as error:
            others = [pattern for pattern, _ in self.sections if not _matches(pattern, node)]
            if not others or any(
                spec.default is REQUIRED and key in values for key, spec in record.fields.items()
            ):
                raise
            raise problem(
                others[0],
                f"this node is {node}, but the parameters are for {', '.join(others[:5])}; "
                "make the namespace and the file agree",
            ) from error

    def _values_for(self, node: str, keys: Record[Any]) -> tuple[Table, list[str]]:
        values = Table()
        ignored: list[str] = []
        for pattern, section in self.sections:
            if not _matches(pattern, node):
                continue
            values.place = values.place or getattr(pattern, "place", "")
            for name, value in section.items():
                top = name.split(".")[0]
                if top in _OF_RCLPY:
                    continue
                # A section for many nodes may hold other nodes' keys; a near miss is still a typo.
                if pattern.endswith("*") and not nearest(top, keys.fields, 0.8):
                    ignored.append(name)
                    continue
                for each in (name, *(value if isinstance(value, list) else [value])):
                    if fault := getattr(each, "fault", ""):
                        raise problem(each, fault)
                if value is not None:  # as `ros2 param dump` writes what is unset
                    values = changed(
                        values, keys, [_located(part, name) for part in name.split(".")], value
                    )
        return values, ignored


def split_arguments(arguments: Sequence[str]) -> tuple[list[str], Overrides]:
    """Take parameters out of a command line; return what is left for rcl, and the values."""
    rest: list[str] = []
    overrides = Overrides()
    words = iter(arguments)
    for word in words:
        if word not in ("--params-file", "-p", "--param") or "--ros-args" not in rest:
            rest.append(word)
        elif (value := next(words, None)) is None:
            raise SettingsError(f"{word} needs a value")
        elif word == "--params-file":
            overrides.add_file(Path(value))
        else:
            overrides.add_rule(value)
    return rest, overrides


def ros_values(settings: Section) -> dict[str, Any]:
    """Flatten settings into what ROS parameters can hold: no nested or empty lists."""
    flat = flattened(plain(settings, for_node=True))
    for name, value in flat.items():
        if isinstance(value, list) and isinstance(value[0], list):
            flat[name] = [item for row in value for item in row]
    for name, spec in specs_of(type(settings)).items():
        if spec.default is REQUIRED and getattr(settings, name) == []:
            flat[name] = [""]
    return flat


class _Dumper(getattr(yaml, "CSafeDumper", yaml.SafeDumper)):  # type: ignore[misc]
    """Puts every text value in quotes, so that rcl reads it as text too."""


class _Quoted(str):
    pass


_Dumper.add_representer(
    _Quoted, lambda dumper, text: dumper.represent_scalar("tag:yaml.org,2002:str", str(text), '"')
)


def parameter_file(node: str, settings: Section) -> str:
    """Return the text of one node's parameter file."""

    def quoted(value: Any) -> Any:
        if isinstance(value, list):
            return [quoted(item) for item in value]
        return _Quoted(value) if isinstance(value, str) else value

    values = {name: quoted(value) for name, value in ros_values(settings).items()}
    lines = (
        yaml.dump([v], Dumper=_Dumper, default_flow_style=True, width=2**30).strip()[1:-1]
        for v in values.values()
    )
    return f"{node}:\n  {_PARAMETERS}:\n" + "".join(
        f"    {name}: {line}\n" for name, line in zip(values, lines, strict=True)
    )


def _located(text: str, source: object) -> Scalar:
    scalar = Scalar(text)
    scalar.place = getattr(source, "place", "")
    return scalar


def _sections(table: Any, prefix: str) -> Iterator[tuple[str, dict[str, Any]]]:
    for key, value in table.items() if isinstance(table, Mapping) else ():
        if key == _PARAMETERS:
            section: dict[str, Any] = {}
            for name, leaf in _leaves(value or {}, ""):
                if name in section:
                    name.fault = f"'{name}' is repeated; remove one"
                    del section[name]
                section[name] = leaf
            yield prefix, section
        else:
            yield from _sections(value, _located(f"{prefix}/{key.strip('/')}", key))


def _leaves(table: Any, prefix: str) -> Iterator[tuple[Scalar, Any]]:
    if not isinstance(table, Mapping):
        raise problem(table, f"{_PARAMETERS} must be a mapping")
    for key, value in table.items():
        if isinstance(value, Mapping):
            yield from _leaves(value, f"{prefix}{key}.")
            continue
        name = _located(prefix + key, key)
        name.fault = f"{name} has no value; give one, or remove the key" * key.lacks_value
        yield name, value


def _matches(pattern: str, node: str) -> bool:
    wildcards = {"**": r"(/\w+)*", "*": r"/\w+"}
    parts = [wildcards.get(part, "/" + re.escape(part)) for part in pattern.split("/") if part]
    return re.fullmatch("".join(parts), node) is not None
