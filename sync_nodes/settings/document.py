"""Reading YAML as people save it, into plain data that remembers where each piece stood.

Every scalar stays text, and the schema decides what it means. So `y` can be a name and `5e-06` a
number, which YAML 1.1 denies.
"""

from __future__ import annotations

import codecs
import re
from collections.abc import Iterator, Sized
from pathlib import Path
from typing import Any

import yaml

from sync_nodes.errors import SettingsError

MAX_BYTES = 8 * 2**20
MAX_DEPTH = 32
MAX_VALUES = 1_000_000  # with every alias written out

_TOO_DEEP = f"nested deeper than the limit of {MAX_DEPTH} levels"
_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


class Scalar(str):
    """Text from a file."""

    place = ""
    lacks_value = False  # for a key with nothing after it, not even `null`
    fault = ""  # in a lenient reading, what would have been refused


class _Again(Scalar):
    """A key that its mapping holds already, and that is kept beside the first."""

    __hash__ = object.__hash__


class Sequence(list[Any]):
    """A list from a file."""

    place = ""


class Table(dict[str, Any]):
    """A mapping from a file. Its keys are `Scalar`s."""

    place = ""


def problem(near: object, message: str) -> SettingsError:
    """Make an error that starts with the file and line of `near`, where it has them."""
    place = getattr(near, "place", "")
    return SettingsError(f"{place}: {message}" if place else message)


def require_length(near: object, name: str, values: Sized, *lengths: int) -> None:
    """Refuse a list that is given but has none of the allowed lengths."""
    if values and len(values) not in lengths:
        allowed = " or ".join(str(length) for length in dict.fromkeys(lengths))
        raise problem(near, f"{name} must have {allowed} value(s), not {len(values)}")


def read_file(path: Path, *, lenient: bool = False) -> Any:
    """Read one YAML document.

    Much of a parameter file may be for other nodes. So a `lenient` reading keeps repeated keys,
    and leaves a value's `fault` for whoever uses that value.
    """
    return read_text(read_plain(path), str(path), lenient=lenient)


def read_plain(path: Path) -> str:
    """Return a small file's text, in whichever encoding an editor has saved it."""
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise SettingsError(f"cannot read {path}: {error.strerror}") from error
    if len(data) > MAX_BYTES:
        raise SettingsError(f"{path} is larger than the limit of {MAX_BYTES >> 20} MiB")
    return _decode(data)


def read_text(text: str, source: str, *, lenient: bool = False) -> Any:
    """Parse one YAML document; `source` names it in errors."""
    try:
        documents = list(_Builder(text, source, lenient).documents())
    except yaml.MarkedYAMLError as error:
        raise _syntax_error(error, text, source) from error
    except yaml.YAMLError as error:
        raise SettingsError(f"{source} is not YAML text: {str(error).splitlines()[0]}") from error
    if len(documents) > 1:
        raise problem(documents[1], "a second YAML document starts here; keep one in a file")
    return documents[0] if documents else None


def _decode(data: bytes) -> str:
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and 0 in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    # Bytes of a legacy code page become U+FFFD: harmless in a comment, and refused in a value.
    text = data.decode(encoding, errors="replace").lstrip("\ufeff").rstrip("\x1a\0")
    return re.sub("\r+\n?", "\n", text).replace("\xa0", " ")


def _syntax_error(error: yaml.MarkedYAMLError, text: str, source: str) -> SettingsError:
    line = error.problem_mark.line if error.problem_mark else 0
    if re.match(r" *\t", (text.split("\n")[line:] or [""])[0]):
        return SettingsError(f"{source}:{line + 1}: a tab indents this line; use spaces")
    if "nesting" in str(error.problem):  # libyaml looks ahead, and may meet its own limit first
        return SettingsError(f"{source}:{line + 1}: {_TOO_DEEP}")
    begun = (
        f" ({error.context} at line {error.context_mark.line + 1})" if error.context_mark else ""
    )
    return SettingsError(
        f"{source}:{line + 1}: {error.problem}{begun}; check indents, colons, brackets and quotes"
    )


class _Builder:
    """Turns parser events into data, within the limits."""

    def __init__(self, text: str, source: str, lenient: bool) -> None:
        self._lenient = lenient
        self._events: Iterator[Any] = yaml.parse(text, Loader=_LOADER)
        self._source = source
        self._anchors: dict[str, tuple[Any, int]] = {}
        self._values = 0
        self._last: Any = None

    def documents(self) -> Iterator[Any]:
        for event in self._events:
            if isinstance(event, yaml.NodeEvent) and (value := self._build(event, 0)) is not None:
                yield value

    def _build(self, event: Any, depth: int) -> Any:
        place = f"{self._source}:{event.start_mark.line + 1}"
        before = self._values
        value: Any
        if depth > MAX_DEPTH:
            raise SettingsError(f"{place}: {_TOO_DEEP}")
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise SettingsError(f"{place}: the alias *{event.anchor} has no anchor before it")
            value, size = self._anchors[event.anchor]
            self._count(size, place)
            return value
        # Launch files write their lists as Python tuples.
        fault = ""
        if event.tag and not re.fullmatch(
            r"tag:yaml.org,2002:(str|int|float|bool|python/tuple)", event.tag
        ):
            fault = f"the YAML tag {event.tag} is not supported; remove it"
        elif "\ufffd" in getattr(event, "value", ""):
            fault = "this value is not UTF-8; save the file as UTF-8"
        if fault and not self._lenient:
            raise SettingsError(f"{place}: {fault}")
        self._count(1, place)
        if isinstance(event, yaml.ScalarEvent):
            empty = not event.style and event.value in ("", "~", "null", "Null", "NULL")
            value = None if empty else Scalar(event.value)
            if empty and not event.value and isinstance(self._last, Scalar):
                self._last.lacks_value = True
            if value is not None:
                value.fault = fault
        elif isinstance(event, yaml.SequenceStartEvent):
            value = Sequence(self._children(depth))
        else:
            value = _table(list(self._children(depth)), place, self._lenient)
        self._last = value
        if value is not None:
            value.place = place
        if event.anchor:
            self._anchors[event.anchor] = value, self._values - before
        return value

    def _children(self, depth: int) -> Iterator[Any]:
        while not isinstance(event := next(self._events), yaml.CollectionEndEvent):
            yield self._build(event, depth + 1)

    def _count(self, values: int, place: str) -> None:
        self._values += values
        if self._values > MAX_VALUES:
            raise SettingsError(
                f"{place}: more than the limit of {MAX_VALUES:,} values, with aliases written out"
            )


def _table(children: list[Any], place: str, lenient: bool) -> Table:
    table, inherited = Table(), Table()
    for key, value in zip(children[::2], children[1::2], strict=True):
        if not isinstance(key, str):
            raise SettingsError(f"{place}: a key must be a word; quote it if it is `null`")
        if key in table and lenient:
            again = _Again(key)
            vars(again).update(vars(key))
            table[again] = value
            continue
        if key in table:
            first = next(known for known in table if known == key)
            also = getattr(first, "place", "")
            raise problem(key, f"'{key}' is repeated (first at {also}); remove or rename one")
        if key == "<<":
            for parent in reversed(value if isinstance(value, list) else [value]):
                if not isinstance(parent, dict):
                    raise problem(key, "<< merges mappings only")
                inherited.update(parent)
        else:
            table[key] = value
    table.update({key: value for key, value in inherited.items() if key not in table})
    return table
