"""Reading a route from a file, in the forms in which people and Nav2's tools save one."""

from __future__ import annotations

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from sync_nodes.errors import SettingsError
from sync_nodes.folders import natural_order
from sync_nodes.settings.document import read_file, read_plain, read_text
from sync_nodes.settings.kinds import Numbers

_KEYS = "waypoints", "poses", "points", "route", "path"


def read_route(path: Path) -> list[list[float]]:
    """Return its points. A pose's orientation is ignored, and so is a z that is always zero.

    It may be rows of numbers, as YAML or CSV; what Nav2's RViz panel saves; or an echoed Path.
    """
    if path.suffix.lower() in (".csv", ".txt"):
        data: Any = _rows(read_plain(path))
    elif (text := read_plain(path).rstrip()).endswith("\n---"):  # as `ros2 topic echo` ends
        data = read_text(text.removesuffix("---"), str(path))
    else:
        data = read_file(path)
    while isinstance(data, Mapping) and (key := next((k for k in _KEYS if k in data), None)):
        data = data[key]
    if isinstance(data, Mapping) and all(re.search(r"\d+$", str(key)) for key in data):
        data = [data[key] for key in sorted(data, key=lambda key: natural_order(str(key)))]
    if not (isinstance(data, list) and data):
        raise SettingsError(
            f"{path} holds no route: it needs a list of points, as in [[0, 0], [2, 1]]"
        )
    points = [_point(each, f"point {k} of {path}") for k, each in enumerate(data)]
    if len(set(map(len, points))) > 1:
        raise SettingsError(f"the points of {path} differ in their number of values")
    is_flat = any(isinstance(each, Mapping) for each in data) and not any(
        p[2:3] != [0] for p in points
    )
    return [point[:2] for point in points] if is_flat else points


def _rows(text: str) -> list[Any]:
    """A heading with x and y says which columns count."""
    lines = (line.partition("#")[0].strip() for line in text.splitlines())
    rows = [re.split(r"\s*[,;\s]\s*", line) for line in lines if line]
    if not rows or re.match(r"[-+.\d\u2212]", rows[0][0]):
        return rows
    heading = [word.strip("\"'").lower() for word in rows[0]]
    is_named = {"x", "y"} <= set(heading) or "latitude" in heading
    return [dict(zip(heading, row, strict=False)) if is_named else row for row in rows[1:]]


def _point(data: Any, where: str) -> list[float]:
    while isinstance(data, Mapping) and (
        key := next((k for k in ("pose", "position") if k in data), None)
    ):
        data = data[key]
    if data == "...":
        raise SettingsError(f"{where} was left out; use `ros2 topic echo --full-length`")
    if isinstance(data, Mapping):
        if "latitude" in data:
            raise SettingsError(
                f"{where} is a GPS position; convert it to the fleet's shared frame"
            )
        if not ("x" in data and "y" in data):
            raise SettingsError(f"{where} needs an x and a y")
        data = [data[axis] for axis in "xyz" if axis in data]
    return Numbers().parse(data, where)
