"""Crazyflies in RotorPy."""

import numpy as np
import pytest

import sync_nodes
from support.airfield import GAINS, Airfield, drones, wind
from support.flight_sequences import fly_sequence
from support.wind_trials import Holding, its_own, ours
from sync_nodes.agent.flight.autopilot import Autopilot
from sync_nodes.scenario.wind import WIND
from sync_nodes.simulation.air import Air


def test_in_a_gust_of_unknown_frequency_the_error_is_a_quarter_of_the_autopilots_own():
    error, summary = ours(0, 1.2, seconds=60)
    assert error < its_own(0, 1.2, seconds=60) / 4
    assert np.ravel(list(summary["learnt"].values())) == pytest.approx([1.2] * 3, rel=0.05)


def test_nothing_is_learnt_from_turbulence_alone():
    assert not any(ours(0, None, seconds=60)[1]["learnt"].values())


@pytest.mark.parametrize("seed", range(2))
def test_healthy_drones_in_thrice_the_wind_are_not_stopped_and_hold_when_disabled(seed):
    field = Airfield(drones(air=wind(3, 1.5), seed=seed)).launch()
    field.run(1)
    for _ in range(100):
        field.run(0.1)
        assert field.phases() == ["in_formation"] * 3
    field.enable(False)
    field.run(10)
    assert field.phases() == ["holding"] * 3
    assert np.abs(field.centres[-250:] - field.centres[-250]).max() < 0.12
    field.ask("land")
    field.ticks_until(lambda: field.phases() == ["on_ground"] * 3, 200)
    assert field.impact < 0.5


class Tracking(Autopilot):
    """Hands each setpoint to RotorPy's position controller, as Crazyswarm2 and PX4 get them."""

    def __init__(self, drone):
        self._drone = drone

    def fly(self, setpoint):
        parts = setpoint.position, setpoint.velocity, setpoint.acceleration
        self._drone.goal |= dict(zip(("x", "x_dot", "x_ddot"), map(np.array, parts), strict=True))

    def kill(self):
        raise AssertionError("no one asked for that")


def test_an_autopilot_with_a_position_loop_follows_calmly_on_default_settings():
    data = drones(2, air=wind(), rate=50, controller={"law": "observer"})
    data["plant"] = {"type": "quadrotor", "autopilot": "crazyswarm2"}
    data["reference"] = {"position": [0, 0, 1], "velocity": [0, 0.2, 0], "pinned": "r1"}
    field = Airfield(data)
    for k, (name, each) in enumerate(field.wired.items()):
        air = Air(WIND.parse(wind(), "wind"), 0, name)
        field.sky.simulator.drones[k] = drone = Holding(field.centres[-1, k], air)
        each.machine.autopilot = Tracking(drone)
    field.launch().run(16)
    gaps = np.linalg.norm(field.centres[-400:, 0] - field.centres[-400:, 1], axis=1)
    assert np.std(gaps) / 2 < its_own(0, 0.8, seconds=25) and not field.complaints()
    assert field.centres[-1, 0, 1] > 2


def test_the_rotors_stand_still_before_the_take_off_and_after_the_landing():
    field = Airfield(drones(2, air=wind()))

    def fastest_rotor():
        return max(drone.state["rotor_speeds"].max() for drone in field.sky.simulator.drones)

    field.enable(True)
    field.run(3)
    assert fastest_rotor() == 0
    field.launch().ask("land")
    field.run(8)
    assert fastest_rotor() == 0 and not field.sky.contacts


@pytest.mark.parametrize("seed", range(10))
def test_fault_sequences_in_the_air(seed):
    assert not fly_sequence(seed, rotorpy=True).flaws


def test_the_shipped_scenario_takes_off_flies_its_route_changes_shape_and_lands():
    result = sync_nodes.simulate(sync_nodes.load("drones_in_gusts"))
    paths, robots = result._robots.centres, result.summary["robots"]
    assert not paths[0, :, 2].any() and not paths[-1, :, 2].any() and not robots["contacts"]
    assert paths[-1, :, :2].mean(axis=0) == pytest.approx([0, 2], abs=0.1)
    assert np.ptp(paths[-1, :, 0]) < 0.1 and result.summary["centre_error"]["final"] < 0.015
    assert {stop["reason"] for stop in robots["stops"]} == {"taking_off", "landing", "on_ground"}


def test_a_gust_that_is_being_learnt_is_no_swing():
    gust = {"constant": [3.2, 0, 0], "sinusoids": [{"omega": 1, "amplitude": [3.2, 0, 0]}]}
    data = drones(2, air=gust, duration=50, controller=GAINS | {"reject": {"learn": 1}})
    summary = sync_nodes.simulate(data).summary
    assert not summary["warnings"] and summary["learnt"]["r1"] == [pytest.approx(1, rel=0.05)]
