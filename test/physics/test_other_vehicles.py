"""`identify`, and a loop that calms itself, on IR-SIM, MuJoCo and RotorPy."""

import json
from collections import deque

import numpy as np
import pytest

from support.bodies import STEP, InIrsim, InMujoco, InRotorpy
from support.joystick import record, stick
from sync_nodes import Controller


def step_response(vehicle, speed):
    """Return the seconds until the true speed is 63% of what it ends at."""
    path = [vehicle.pose()[0]]
    for _ in range(300):
        vehicle.step([speed, 0, 0, 0])
        path.append(vehicle.pose()[0])
    speeds = np.diff(path, prepend=path[0]) / STEP
    times = (np.arange(len(speeds)) - 0.5).clip(0) * STEP
    return np.interp(0.632 * speeds[-50:].mean(), np.maximum.accumulate(speeds), times)


@pytest.mark.parametrize(
    ("kind", "most"),
    [(InIrsim, [0.2, 0, 0, 1.5]), (InMujoco, [0.2, 0, 0, 1.0]), (InRotorpy, [0.3, 0.3, 0, 0])],
)
@pytest.mark.parametrize("delay", [0.02, 0.08])
def test_identify_finds_lag_plus_delay_within_15_percent(cli, tmp_path, kind, most, delay):
    measured = delay + step_response(kind(), most[0])
    bag = record(tmp_path / "bag", {"a": (kind(), stick(most))}, delay=delay)
    found = json.loads(cli("identify", bag, "--json")[1])["agents"]["a"]
    print(f"{kind.__name__}: measured {measured:.3f} s, found {found}")
    assert found["lag"] + found["command_delay"] == pytest.approx(measured, rel=0.15)


def flown(controller, plant, seconds):
    """Three Crazyflies hold a triangle in wind, with 20 ms of latency each way."""
    slots, time = {"a": [0, 0, 1], "b": [1, 0, 1], "c": [0, 1, 1]}, [100.0]
    scenario = {
        "rate": 50,
        "agents": {name: {"offset": slot} for name, slot in slots.items()},
        "plant": {"type": "holonomic", "dimension": 3, "command_frame": "world"} | plant,
        "controller": controller,
        "reference": {"position": [0, 0, 0], "pinned": ["a"]},
        "autostart": True,
    }
    agents = {name: Controller(scenario, name, lambda: time[0]) for name in slots}
    drones = {name: InRotorpy(np.add(slot, 0.1), (1.5, 0.7, 0)) for name, slot in slots.items()}
    poses = {name: deque([drone.pose()] * 2) for name, drone in drones.items()}
    commands, errors = {name: deque([[0.0] * 4] * 2) for name in slots}, []
    for _ in range(round(seconds / STEP)):
        time[0] += STEP
        for name, agent in agents.items():
            poses[name].append(drones[name].pose())
            agent.measure(poses[name].popleft(), time[0] - 2 * STEP)
            command, message = agent.step()
            for other in agents.values() if message else ():
                if name in other.neighbours:
                    other.receive(name, message)
            commands[name].append(command)
            drones[name].step(commands[name].popleft())
        errors.append([np.subtract(drones[name].pose()[:3], slot) for name, slot in slots.items()])
    return np.linalg.norm(errors, axis=2), [agent.status() for agent in agents.values()]


GUSTS = {"reject": {"omega": [0.8]}}


@pytest.mark.parametrize(
    "controller",
    [
        {"gains": "auto"},
        {"law": "observer"},
        {"law": "observer"} | GUSTS,
        {"proportional": 1.0, "internal": 0.5},
    ],
)
@pytest.mark.parametrize("plant", [{}, {"max_speed": 1.5}])
def test_a_crazyflie_ends_calm_on_default_settings_and_says_so_if_it_swung(controller, plant):
    errors, statuses = flown(controller, plant, 50)
    if errors[500:1200].max() > 0.15:
        assert any("its loop swung" in status["message"] for status in statuses)
    assert errors[-500:].max() < 0.02
    assert all(status["state"] in ("driving", "parked") for status in statuses)
