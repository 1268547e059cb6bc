"""Vehicles that are quick, slow to brake or noisy, on default settings; and fleets of two kinds."""

import math

import numpy as np
import pytest

import sync_nodes
from support.fleets import mostly_swept
from support.floor import Floor, ring, with_usual_gains
from support.sequences import OBSERVER
from support.vehicles import any_vehicle, flaws
from sync_nodes import Scenario, SyncNodesError
from sync_nodes.scenario.expansion import agent_settings

pytestmark = pytest.mark.safety

LAWS = pytest.mark.parametrize(
    "law", [{"gains": "auto"}, {"law": "observer"}], ids=["node", "observer"]
)
QUICK = {
    "type": "holonomic",
    "max_speed": 4,
    "max_acceleration": 1.2,
    "lag": 0.25,
    "command_delay": 0.05,
}


@LAWS
def test_a_vehicle_that_brakes_slowly_comes_from_afar_without_overshooting_and_parks(law):
    agents = {"a": {"initial": [0, 0, 0]}, "b": {"offset": [-3, 0], "initial": [-18, 0, 0]}}
    data = {"rate": 20, "duration": 30, "plant": QUICK, "controller": law, "agents": agents}
    result = sync_nodes.simulate(data | {"reference": {"position": [0, 0], "pinned": ["a"]}})
    assert result._robots.centres[:, 1, 0].max() < -3 + 0.3
    assert result.summary["robots"]["parked"] == ["a", "b"]


def test_followers_that_the_leader_cannot_hear_stay_behind_it_in_a_corner():
    offsets = {"lead": [0, 0], "left": [-3, 2], "right": [-3, -2]}
    data = {
        "rate": 20,
        "duration": 45,
        "plant": QUICK,
        "controller": {"law": "observer"},
        "graph": {"edges": [["lead", "left"], ["lead", "right"]], "directed": True},
        "reference": {
            "waypoints": [[0, 0], [20, 0], [20, 15]],
            "speed": 2,
            "turn": True,
            "pinned": "lead",
        },
        "agents": {name: {"offset": at, "initial": [*at, 0]} for name, at in offsets.items()},
    }
    centres = sync_nodes.simulate(data)._robots.centres
    apart = np.linalg.norm(centres[:, 1:] - centres[:, :1], axis=2)
    assert (
        np.abs(apart - math.hypot(3, 2)).max() < 0.15 and math.dist(centres[-1, 0], [20, 15]) < 0.1
    )


@LAWS
def test_boats_that_turn_slowly_do_not_weave(law):
    plant = {
        "type": "unicycle",
        "hold": "centre",
        "max_speed": 2,
        "max_acceleration": 0.5,
        "reverse": False,
    }
    plant |= {"max_turn_rate": 0.6, "max_turn_acceleration": 0.2, "lag": 1.0, "command_delay": 0.2}
    agents = {"a": {"initial": [0, 0, 0]}, "b": {"offset": [0, -10], "initial": [-3, -13, 0]}}
    reference = {"velocity": [1, 0], "pinned": ["a"]}
    data = {"rate": 10, "duration": 120, "plant": plant, "controller": law, "agents": agents}
    result = sync_nodes.simulate(
        data | {"reference": reference, "world": {"max_turn_acceleration": 0.2}}
    )
    centres, turns = result._robots.centres, result._robots.commands[..., 1]
    assert np.abs(centres[-300:, :, 1] - [0, -10]).max() < 0.05 and centres[-1, 0, 0] > 90
    assert np.abs(np.diff(turns, axis=0)).max() <= 0.2 / 10 + 1e-9


@pytest.mark.parametrize("seed", mostly_swept(4, 7, 13, 17, quick=(7, 17)))
def test_any_vehicle_ends_in_formation_on_default_settings(seed):
    assert not flaws(any_vehicle(seed))


NOISY = {"preset": "tb3", "pose_noise": 0.08, "yaw_noise": 0.05, "pose_rate": 10}


def test_robots_gather_on_noisy_poses_unless_the_user_has_set_a_tight_jump_limit():
    data = ring(count=3, spread=0.5, world=NOISY, reference={"position": [0, 0], "pinned": "r1"})
    summary = sync_nodes.simulate(with_usual_gains(data)).summary
    assert not summary["robots"]["stops"] and summary["centre_error"]["final"] < 0.08
    data["plant"]["max_jump"] = 0.3
    stops = sync_nodes.simulate(with_usual_gains(data)).summary["robots"]["stops"]
    assert stops[0]["reason"] == "pose_jump"


@pytest.mark.parametrize(("timeout", "stops"), [(None, False), (0.5, True)])
def test_the_timeout_follows_the_rate_of_the_poses_unless_it_is_set(timeout, stops):
    world, plant = {"preset": "tb3", "pose_rate": 1.5}, {"measurement_timeout": timeout}
    data = with_usual_gains(ring(count=2, world=world, plant=plant, duration=15))
    assert bool(sync_nodes.simulate(data).summary["robots"]["stops"]) == stops


def test_poses_that_slow_down_do_not_lengthen_the_timeout():
    floor = Floor(with_usual_gains(ring(count=2)))
    floor.enable(True)
    for _ in range(12):
        floor.fault("r1", "mute", seconds=0.4)
        floor.run(0.45)
    floor.fault("r1", "mute")
    assert floor.ticks_until(lambda: floor.reason("r1") == "stale") <= 11


class Wandering(Floor):
    """Each localizer's error is 3 cm, and changes over 5 s."""

    def make_bases(self):
        self._rng, self._errors = np.random.default_rng(0), {}
        return super().make_bases()

    def report_pose(self, name, stamp, pose, arrival):
        kept, step = math.exp(-1 / (30 * 5)), complex(*self._rng.normal(0, 0.03, 2))
        self._errors[name] = kept * self._errors.get(name, step) + math.sqrt(1 - kept**2) * step
        super().report_pose(name, stamp, pose._replace(xy=pose.xy + self._errors[name]), arrival)


@LAWS
@pytest.mark.parametrize(
    "plant", mostly_swept(None, {"type": "holonomic", "max_speed": 0.2, "lag": 0.15})
)
def test_a_parked_robot_does_not_shuffle_after_a_localizers_wander(law, plant):
    data = ring(count=2, spread=0.2, controller=law, reference={"position": [0, 0], "pinned": "r1"})
    floor = Wandering(data | {"plant": plant or data["plant"]})
    floor.enable(True)
    floor.run(20)
    assert floor.driven("r1", 90) < 0.2


def swinging(**changes):
    plant = {"type": "holonomic", "max_speed": 0.5, "lag": 0.1, "command_delay": 0.02}
    data = ring(count=2, spread=0.2, reference={"position": [0, 0], "pinned": "r1", "weight": 4})
    return data | {"plant": plant, "world": {"lag": 0.3, "command_delay": 0.3}} | changes


@pytest.mark.parametrize(
    "law", [{"proportional": 0.8, "internal": 0.3}, OBSERVER | {"proportional": 0.8}]
)
def test_a_loop_that_swings_calms_itself_and_says_so(law):
    floor = Floor(swinging(controller=law))
    floor.enable(True)
    floor.run(9)
    assert floor.driven("r1", 3) > 0.3
    floor.run(40)
    assert floor.driven("r1", 5) < 0.02 and "its loop swung" in floor.complaints()["r1"]


def test_slow_boats_that_gather_are_not_taken_to_swing():
    plant = {"max_speed": 2, "max_turn_rate": 0.6, "max_acceleration": 0.5, "reverse": False}
    plant |= {"type": "unicycle", "hold": "centre", "lag": 1.0, "command_delay": 0.2}
    agents = {
        "a": {"offset": [0, 0], "initial": [0, 0, 0]},
        "b": {"offset": [-13, -5], "initial": [-15, -8, 0]},
        "c": {"offset": [-20, -12.5], "initial": [-22, -15, 0]},
    }
    reference = {"waypoints": [[0, 0], [150, 0]], "speed": 1, "max_lead": 3, "pinned": "a"}
    data = {"rate": 10, "duration": 60, "agents": agents, "plant": plant, "reference": reference}
    (warning,) = sync_nodes.simulate(data | {"controller": {"gains": "auto"}}).summary["warnings"]
    assert warning.startswith("the route was not finished")


def test_a_robot_whose_slot_is_taken_says_so():
    starts = {"r1": [0, 0, 0], "r2": [2.5, 0.1, 3], "r3": [1, 0, 0]}
    data = with_usual_gains(ring(count=3, reference={"position": [0, 0], "pinned": "r1"})) | {
        "agents": {
            name: {"initial": start, "offset": slot}
            for (name, start), slot in zip(starts.items(), [[0, 0], [1, 0], [0, 1]], strict=True)
        },
        "events": [{"time": 1, "stop": "r3"}],
        "duration": 25,
    }
    assert sync_nodes.simulate(data).summary["warnings"][-1].endswith("at the end: r2")


@pytest.mark.parametrize("omega", [1.0, 3.0])
def test_a_gust_that_is_not_cancelled_does_not_lower_the_gains(omega):
    floor = Floor(swinging(controller={"proportional": 0.15, "internal": 0.05}, world="good"))
    floor.enable(True)
    for _ in range(600):
        floor.wind = [0.2 * math.sin(omega * floor.time), 0]
        floor.tick()
    assert np.ptp(floor.centres[-150:, 0, 0]) > 0.1 and not floor.complaints()


@pytest.mark.parametrize("fleet", ["unicycle", "holonomic"])
def test_one_fleet_may_mix_unicycles_and_holonomic_bases(fleet):
    data = ring(count=4, spread=0.3, duration=30)
    data["plant"] = {"type": fleet, "hold": "centre", "max_speed": 0.2, "lag": 0.15}
    for name, kind in zip(data["agents"], ["unicycle", "holonomic"] * 2, strict=True):
        data["agents"][name]["type"] = kind
    data["agents"]["r1"]["max_turn_rate"] = 1.5
    members = agent_settings(Scenario(data))
    assert [member.plant.type for member in members] == ["unicycle", "holonomic"] * 2
    result = sync_nodes.simulate(data)
    assert result.summary["centre_error"]["final"] < 0.005
    assert np.abs(result._robots.headings[-1, ::2] / math.tau % 1 - 0.5).min() > 0.48
    assert np.ptp(result._robots.headings[:, 1::2], axis=0).max() < 1e-9


@pytest.mark.parametrize(
    ("plant", "own", "words"),
    [
        ("integrator", {"type": "unicycle"}, "robot in the plane"),
        ({"type": "holonomic", "dimension": 3}, {"type": "unicycle"}, "robot in the plane"),
        ("unicycle", {"type": "holonomic", "reverse": False}, "does not apply to a holonomic"),
    ],
)
def test_a_type_that_does_not_fit_is_refused(plant, own, words):
    with pytest.raises(SyncNodesError, match=words):
        Scenario({"plant": plant, "agents": {"a": {}, "b": own}})
