"""The fleet for RViz: robots, their names, their links, their slots and their room."""

from __future__ import annotations

import colorsys
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from geometry_msgs.msg import Point, Vector3
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from sync_nodes.analysis.live import Output
from sync_nodes.control import Array
from sync_nodes.scenario.parameters import MonitorSettings
from sync_nodes.scenario.room import Scenery

_ROBOT_SIZE = 0.18


def fleet_markers(
    settings: MonitorSettings, outputs: Sequence[Output | None], scenery: Scenery, time: float
) -> Any:
    """Draw the agents that have an output; the others disappear. `time` is the run's."""
    present = {name: out for name, out in zip(settings.agents, outputs, strict=True) if out}
    points = {name: np.array(out.entries()) for name, out in present.items()}
    offsets = {name: np.array(out.entries("offset.")) for name, out in present.items()}
    anchors = [out.entries("reference.") for out in present.values() if out.entries("reference.")]
    anchors = anchors or [points[name] - offsets[name] for name in present]
    pairs = zip(settings.edges[::2], settings.edges[1::2], strict=False)

    def marker(name: str, kind: int, size: float, colour: Any, places: Iterable[Array] = ()) -> Any:
        drawn = Marker(ns=name, type=kind, color=colour, scale=Vector3(x=size, y=size, z=size))
        drawn.header.frame_id = settings.frame
        drawn.points = [_point(place) for place in places]
        drawn.pose.orientation.w = 1.0
        return drawn

    grey = ColorRGBA(r=0.7, g=0.7, b=0.7, a=0.8)
    markers = [Marker(action=Marker.DELETEALL)]
    if ends := [
        points[end] for pair in pairs if all(end in present for end in pair) for end in pair
    ]:
        markers.append(marker("links", Marker.LINE_LIST, 0.015, grey, ends))
    red = ColorRGBA(r=0.9, g=0.2, b=0.2, a=0.8)
    for name, colour, outlines in (
        ("obstacles", grey, scenery.outlines_at(time)),
        ("fence", red, [scenery.fence_outline()]),
    ):
        sides = [
            corners[k - end] for corners in outlines for k in range(len(corners)) for end in (1, 0)
        ]
        if sides:
            places = np.column_stack([np.real(sides), np.imag(sides)])
            markers.append(marker(name, Marker.LINE_LIST, 0.03, colour, places))
    if present:
        anchor = np.mean(anchors, axis=0)
        markers.append(
            marker("slots", Marker.CUBE_LIST, 0.06, grey, (anchor + o for o in offsets.values()))
        )
    for number, name in enumerate(settings.agents):
        if name not in present:
            continue
        r, g, b = colorsys.hsv_to_rgb(number / len(settings.agents), 0.7, 1.0)
        colour = ColorRGBA(r=r, g=g, b=b, a=1.0)
        body = marker("robots", Marker.SPHERE, _ROBOT_SIZE, colour)
        label = marker("names", Marker.TEXT_VIEW_FACING, _ROBOT_SIZE, colour)
        centre = np.array(present[name].entries("centre.") or points[name])
        body.id = label.id = number
        body.pose.position, label.pose.position, label.text = _point(centre), _point(centre), name
        label.pose.position.y += 1.2 * _ROBOT_SIZE
        markers += [body, label]
    return MarkerArray(markers=markers)


def _point(values: Array) -> Any:
    x, y, z = [*values.tolist(), 0.0, 0.0][:3]
    return Point(x=x, y=y, z=z)
