"""Scenarios for IR-SIM and Gazebo, and what a person would see of their runs."""

import numpy as np
import yaml
from PIL import Image

import sync_nodes
from support.floor import Floor
from sync_nodes.design.completion import complete
from sync_nodes.samples import RobotSamples
from sync_nodes.scenario.formations import slots, turned
from sync_nodes.simulation.fleet import Fleet
from sync_nodes.simulation.physics import Physics
from sync_nodes.wire.formats import STOPS
from sync_nodes.wire.scan import write_scan

ARRIVED = 0.05  # m

PLANT = {
    "type": "unicycle",
    "hold": "centre",
    "max_speed": 0.22,
    "max_turn_rate": 2.8,
    "lag": 0.15,
    "command_delay": 0.04,
}


def room(obstacles, shape="grid", count=4, spacing=0.8, route=((0, 0), (5, 0)), **changes):
    """TurtleBot-sized robots on their slots, with what `gains: auto` chooses, near enough."""
    places = slots(shape, count, spacing).tolist()
    return (
        {
            "rate": 20,
            "duration": 60,
            "agents": {f"r{k + 1}": {"initial": [*place, 0]} for k, place in enumerate(places)},
            "formation": {"shape": shape, "spacing": spacing},
            "controller": {"proportional": 0.125, "internal": 0.085},
            "avoidance": {"distance": 0.25},
            "obstacles": {"radius": 0.1},
        }
        | changes
        | {
            "plant": PLANT | changes.get("plant", {}),
            "world": {
                "preset": "tb3",
                "simulator": "irsim",
                "obstacles": obstacles,
                "window": False,
            }
            | changes.get("world", {}),
            "reference": {"waypoints": route, "pinned": ["r1"], "weight": 4}
            | changes.get("reference", {}),
        }
    )


class RoomFloor(Floor):
    """Agents on IR-SIM's robots. `driver` turns each true scan into the one to send, if any."""

    def __init__(self, data, driver=lambda scan: scan):
        self._scenario, self.driver = sync_nodes.Scenario(data), driver
        super().__init__(data)
        self.enable(True)

    def make_bases(self):
        self.room = Physics(self._scenario, self.members, 0.0)
        return self.room.bases

    def before_agents(self):
        self.room.step(self.time, [self.wind] * len(self.bases), self.time)
        super().before_agents()
        for each, scan in zip(
            self.wired.values(), self.room.scans(self.time, self.now.ros), strict=False
        ):
            if each.alive and (sent := self.driver(scan)):
                each.machine.sensing.scans.hear(write_scan(sent), self.now)

    def stands(self, seconds=3):
        """Whether every command of the next seconds is zero."""
        self.run(seconds)
        ticks = round(seconds * 1e9 / self.period)
        return not any(any(map(any, each.commands[-ticks:])) for each in self.wired.values())


TWO_DOORS = [[0, 0], [2.4, 0], [2.4, 2.6]]


def convoy(**changes):
    """Each door is 0.65 m wide."""
    walls = [
        [1.5, -1.325, 0.1, 2],
        [1.5, 0.7, 0.1, 0.75],
        [1.76, 1.1, 0.63, 0.1],
        [3.725, 1.1, 2, 0.1],
    ]
    reference = {"turn": True, "bend": True}
    return room(walls, "column", 4, 0.6, TWO_DOORS, reference=reference, duration=55) | changes


def cluttered(seed):
    """Three to five boxes of 0.2 to 0.6 m, at any angle, within 1 m of a straight route of 6 m."""
    rng = np.random.default_rng(seed)
    boxes = [
        {
            "box": [rng.uniform(1.7, 4.3), rng.uniform(-1, 1), *rng.uniform(0.2, 0.6, 2)],
            "yaw": rng.uniform(0, np.pi),
        }
        for _ in range(rng.integers(3, 6))
    ]
    shape, spacing = [("grid", 0.8), ("line", 0.6), ("wedge", 0.6), ("column", 0.6)][seed % 4]
    return room(boxes, shape, 4, spacing, [[0, 0], [6, 0]], seed=seed, duration=120)


def fenced(seed):
    """Two robots pass two boxes, at any angle. The fence leaves a way on at least one side."""
    rng = np.random.default_rng(seed)
    angle = rng.uniform(0, 2 * np.pi)
    # The fence cannot turn, so it is near only where the route runs along one of its sides.
    angle = (
        np.round(angle / (np.pi / 2)) * np.pi / 2 + rng.uniform(-0.1, 0.1) if seed % 2 else angle
    )

    def at(x, y):
        return [float((z := complex(x, y) * np.exp(1j * angle)).real), float(z.imag)]

    side = rng.choice([-1, 1])
    boxes = [
        {
            "box": [*at(x, side * rng.uniform(0.2, 0.7)), *rng.uniform(0.2, 0.45, 2)],
            "yaw": rng.uniform(0, 3),
        }
        for x in (1.3, 2.6)
    ]
    corners = np.array([at(x, side * y) for x in (-0.5, 4.3) for y in (-1.4, 0.8)])
    fence = {"min": corners.min(axis=0).tolist(), "max": corners.max(axis=0).tolist()}
    agents = {name: {"initial": [*at(0, y), angle]} for name, y in (("r1", -0.5), ("r2", 0.5))}
    data = room(boxes, "line", 2, 1.0, [[0, 0], at(3.8, 0)], reference={"yaw": angle}, seed=seed)
    return data | {"agents": agents, "safety": {"fence": fence}, "duration": 90}


def save_map(folder, grey, **keys):
    """Write a map as Nav2's map saver does. The first row of `grey` is the northern one."""
    keys = {"image": "map.pgm", "resolution": 0.05, "origin": [0, 0, 0], "negate": 0} | keys
    Image.fromarray(np.uint8(grey)).save(folder / keys["image"])
    thresholds = {"occupied_thresh": 0.65, "free_thresh": 0.25}
    (folder / "map.yaml").write_text(yaml.safe_dump(thresholds | keys))
    return folder / "map.yaml"


def mapped_pillar(folder, simulator):
    """One robot, whose route leads through a pillar of a map."""
    grey = np.full((60, 80), 254)
    grey[[0, -1]], grey[26:32, 42:48] = 0, 0
    world = {"map": str(save_map(folder, grey, origin=[-1, -1.5, 0])), "simulator": simulator}
    return room([], "line", 1, route=[[0, 0], [2.4, 0]], world=world, duration=30)


def triangle(kind):
    """Three robots of a kind follow an L in Gazebo, from their slots."""
    up = [0.5] * (kind == "quadrotor")
    starts = [{"initial": [*place, *[0] * len(up), 0]} for place in slots("circle", 3, 1).tolist()]
    plant = {"type": kind, "max_speed": 0.3, "lag": 0.1, "command_delay": 0.05}
    return {
        "rate": 20,
        "duration": 35,
        "agents": dict(zip(("r1", "r2", "r3"), starts, strict=True)),
        "formation": {"shape": "circle", "spacing": 1},
        "plant": plant | ({"takeoff_height": 0.5} if up else {"hold": "centre"}),
        "controller": {"gains": "auto"},
        "reference": {"waypoints": [[0, 0, *up], [1.5, 0, *up], [1.5, 1, *up]], "speed": 0.15},
        "avoidance": {"distance": 0.3},
        "world": {"simulator": "gazebo"},
    }


def centres(result):
    """(ticks, robots, 2), as they truly were."""
    return result._robots.centres


def goal_of(data):
    slots = turned(sync_nodes.Scenario(data).offsets, np.exp(1j * data["reference"].get("yaw", 0)))
    return slots + data["reference"]["waypoints"][-1]


def cross(data):
    """Run until all have stood for a while. Return the outcome, by true poses, and the paths."""
    scenario = complete(sync_nodes.Scenario(data))
    fleet, blocks = Fleet(scenario), []
    for block in fleet.run():
        blocks.append(block.robots)
        off = np.linalg.norm(block.robots.centres[-1] - goal_of(data), axis=1).max()
        if off < ARRIVED:
            break
    robots = RobotSamples.joined(blocks)
    last = round(5 * data["rate"])
    return {
        "arrived": bool(off < ARRIVED),
        "seconds": len(robots.centres) / data["rate"],
        "contacts": fleet.physics.contacts,
        "stands": bool(np.ptp(robots.centres[-last:], axis=0).max() < 0.01),
        "reasons": sorted({STOPS[int(code)] for code in robots.stops[-1]}),
    }, robots.centres
