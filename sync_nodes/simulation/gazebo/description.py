"""A scenario as a world of Gazebo. It refers to no other file, so nothing is downloaded."""

from __future__ import annotations

import math
from collections.abc import Sequence

from sync_nodes.scenario.parameters import AgentSettings
from sync_nodes.scenario.room import FleetWorld, Lidar, Obstacle
from sync_nodes.simulation.gazebo import models, sdf
from sync_nodes.simulation.gazebo.sdf import at, element, values
from sync_nodes.simulation.simulator import GROUND, WALL, obstacle_name, radius_of

_LONGEST_STEP = 0.005  # s
_ELSEWHERE = -1e3  # m up, where an obstacle waits while it is absent
_WALL_IN_FLIGHT = 10.0  # m high
_GREY, _SAND = (0.45, 0.45, 0.45, 1), (0.85, 0.85, 0.8, 1)


def steps_in(period: float) -> int:
    return math.ceil(period / _LONGEST_STEP - 1e-9)


def model_name(name: str) -> str:
    """SDF reserves some names, and takes no spaces. No agent's name has a hyphen."""
    return name.replace(" ", "-") if " " in name else f"robot-{name}"


def obstacle_place(obstacle: Obstacle, time: float) -> tuple[float, float, float, float]:
    """Return its x, y, z and yaw at a time of the run."""
    centre = obstacle.centre_at(time)
    return (0, 0, _ELSEWHERE, 0) if centre is None else (centre.real, centre.imag, 0, obstacle.yaw)


def describe(world: FleetWorld, members: Sequence[AgentSettings], has_window: bool) -> str:
    """Return the text of the world's file."""
    period, lidar = 1 / members[0].rate, world.lidar or Lidar()
    step = period / steps_in(period)
    parts = [
        element(
            "physics", values(max_step_size=step, real_time_factor=0), name="p", type="ignored"
        ),
        sdf.system("physics", "Physics"),
        sdf.system("contact", "Contact"),
        _fixture(
            GROUND, at(), [(values(plane=values(normal=(0, 0, 1), size=(200, 200))), "")], _SAND
        ),
    ]
    if members[0].obstacles:
        parts.append(sdf.system("sensors", "Sensors", values(render_engine="ogre2")))
    if has_window:
        sun = values(direction=(-0.4, 0.2, -1), diffuse=(0.9, 0.9, 0.9, 1))
        parts.append(element("light", sun, name="sun", type="directional"))
        parts.append(sdf.system("scene-broadcaster", "SceneBroadcaster"))
    if world.wind:  # it is told the wind at each tick, and is not to smooth that
        prompt = values(time_for_rise=step)
        keys = values(horizontal=values(magnitude=prompt, direction=prompt), vertical=prompt)
        parts.append(sdf.system("wind-effects", "WindEffects", keys))
    height = _WALL_IN_FLIGHT if members[0].flies else 5 * radius_of(members[0])
    for k, obstacle in enumerate(world.obstacles):
        size = (obstacle.box or obstacle.circle)[2:]
        shape = sdf.box(*size, height) if obstacle.box else sdf.cylinder(size[0], height)
        place = at(*obstacle_place(obstacle, 0.0))
        parts.append(_fixture(obstacle_name(k), place, [(shape, at(z=height / 2))], _GREY))
    if walls := world.walls():
        boxes = [
            (sdf.box(*w.box[2:], height), at(w.box[0], w.box[1], height / 2, w.yaw)) for w in walls
        ]
        parts.append(_fixture(WALL, at(), boxes, _GREY))
    for member in members:
        (x, y, *z, yaw), name = member.initial, str(member.name)
        contents = models.robot(member, f"/{name}", lidar)
        parts.append(element("model", at(x, y, sum(z), yaw), contents, name=model_name(name)))
    schema = {"xmlns:gz": "http://gazebosim.org/schema"}
    return element("sdf", element("world", *parts, name="fleet"), version="1.9", **schema)


def _fixture(
    name: str, place: str, shapes: list[tuple[str, str]], colour: tuple[float, ...]
) -> str:
    """Each shape comes with its place in the model."""
    solid = "".join(
        sdf.collision(f"solid{k}", *each) + sdf.visual(f"solid{k}", *each, colour)
        for k, each in enumerate(shapes)
    )
    link = element("link", solid, name="link")
    return element("model", values(static=1), place, link, name=model_name(name))
