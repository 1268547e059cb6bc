"""Seeded fleets of any size of vehicle, on default settings, and how their runs end."""

import numpy as np

import sync_nodes
from support.floor import ring, with_usual_gains
from sync_nodes.analysis.robots import closest_pairs
from sync_nodes.design.completion import complete
from sync_nodes.scenario.formations import SHAPES, slots
from sync_nodes.simulation.fleet import Fleet
from sync_nodes.wire.formats import STOPS


def any_vehicle(seed):
    """0.1 to 5 m/s, 0.2 to 5 s to top speed, 1 mm to 10 cm of noise, and 2 to 100 poses a second.

    Three or four vehicles gather, and drive an L whose legs take 12 s each at top speed.
    """
    rng = np.random.default_rng(seed)

    def between(low, high):
        return float(np.exp(rng.uniform(np.log(low), np.log(high))))

    speed, ramp, noise, rate = between(0.1, 5), between(0.2, 5), between(1e-3, 0.1), between(2, 100)
    limits = {
        "max_acceleration": speed / ramp,
        "lag": rng.uniform(0.05, 0.5),
        "command_delay": rng.uniform(0.02, 0.1),
    }
    size = 2 + (seed % 4 == 3)
    plant = {"type": "holonomic", "dimension": size}
    if seed % 4 < 2:
        plant = {"type": "unicycle", "hold": "centre", "max_turn_rate": rng.uniform(0.8, 2.8)}
    distance = max(0.3, 0.4 * speed)
    spacing = 2 * distance + 8 * noise + speed * (1.5 + ramp / 2)
    shape, count, leg = rng.choice(SHAPES), int(rng.integers(3, 5)), 12 * speed
    starts = slots(shape, count, spacing) + rng.uniform(-0.25, 0.25, (count, 2)) * spacing
    height = [1.0] * (size - 2)
    return {
        "rate": 20,
        "duration": round(120 + 12 * ramp),
        "seed": seed,
        "agents": {
            f"r{k + 1}": {"initial": [*start, *height, rng.uniform(-3, 3)]}
            for k, start in enumerate(starts.tolist())
        },
        "formation": {"shape": str(shape), "spacing": spacing},
        "plant": plant | limits | {"max_speed": speed},
        "world": limits
        | {
            "pose_rate": rate,
            "pose_noise": noise,
            "yaw_noise": min(noise + 0.002, 0.05),
            "pose_delay": rng.uniform(0.02, 0.15),
            "wheel_error": 0.03,
            "track": distance / 2,
        },
        "controller": {"law": "observer"} if seed // 4 % 2 else {"gains": "auto"},
        "reference": {
            "waypoints": [[0, 0, *height], [leg, 0, *height], [leg, leg, *height]],
            "pinned": ["r1"],
        },
        "avoidance": {"distance": distance},
    }


def flaws(data):
    """Judge a run by true positions. It ends once the fleet has been in formation for 20 s.

    That is within 5 cm, 3 times the noise or 3% of the spacing of the slots at the route's end.
    """
    scenario = complete(sync_nodes.Scenario(data))
    fleet, goal = Fleet(scenario), scenario.offsets + data["reference"]["waypoints"][-1]
    allowed = max(0.05, 3 * data["world"]["pose_noise"], 0.03 * data["formation"]["spacing"])
    calm, paths, stops, off_at = np.zeros(goal.shape), [], set(), 0
    for step in range(fleet.steps):
        told = np.array(fleet.agents.step(step, calm).robots)
        paths.append(told[:, : goal.shape[1]])
        stops |= {STOPS[int(code)] for code in told[:, -1] if step > data["rate"]}
        off = np.linalg.norm(paths[-1] - goal, axis=1).max()
        if (off_at := step if off > allowed else off_at) < step - 20 * data["rate"]:
            break
    else:
        stops.add(f"{off:.2f} m off, where {allowed:.2f} is allowed")
    if (closest := closest_pairs(np.array(paths))[0].min()) < data["avoidance"]["distance"]:
        stops.add(f"centres {closest:.2f} m apart")
    return sorted(stops - {"driving", "parked"})


def scattered(seed, assign, count=None):
    """6 to 25 TurtleBots, anywhere in a square, gather at twice `avoidance.distance`."""
    rng = np.random.default_rng(seed)
    count, starts = count or int(rng.integers(6, 26)), []
    while len(starts) < count:
        place = rng.uniform(-0.5, 0.5, 2) * np.sqrt(count)
        starts += [place] * all(np.linalg.norm(place - other) > 0.45 for other in starts)
    data = ring(count=count, seed=seed, rate=10, duration=360) | {
        "agents": {
            f"r{k + 1}": {"initial": [*place, rng.uniform(-3, 3)]} for k, place in enumerate(starts)
        },
        "formation": {"shape": SHAPES[seed % 5], "spacing": 0.6, "assign": assign},
        "reference": {"position": [0, 0], "pinned": ["r1"]},
        "avoidance": {"distance": 0.3, "hear": "complete"},
    }
    return with_usual_gains(data)


def gather(data):
    """Run until a robot stands on every slot. Return when that was or None, and the paths."""
    scenario = complete(sync_nodes.Scenario(data))
    fleet, paths = Fleet(scenario), []
    calm, rate = np.zeros(scenario.offsets.shape), data["rate"]
    for step in range(fleet.steps):
        paths.append(np.array(fleet.agents.step(step, calm).robots)[:, :2])
        gaps = np.linalg.norm(paths[-1][:, None] - scenario.offsets, axis=2)
        by_name = data["formation"].get("assign") != "nearest"
        if (gaps.diagonal() if by_name else gaps.min(axis=0)).max() < 0.05:
            return step / rate, np.array(paths)
    return None, np.array(paths)
