"""External plants that are no robots: four integrators that lift a load together."""

import pytest

import sync_nodes
from support.fleets import saved
from sync_nodes.deploy.plan import watchdog_for
from sync_nodes.scenario.expansion import agent_settings

LIFT = {
    "agents": 4,
    "plant": {"type": "integrator", "external": True, "measurement_timeout": 0.1},
    "controller": {"proportional": 2.5, "internal": 1},
    "reference": {"velocity": [0.1], "share": True, "pinned": "r1"},
    "safety": {"on_fault": "stop"},
}


class Lift:
    """Runs a `Controller` for each corner. Those in `blind` get no measurements."""

    def __init__(self, data=LIFT):
        self.time, self.blind, self.dead, self.attends = 1000.001, set(), set(), True
        self.heights = dict.fromkeys(sync_nodes.Scenario(data).agents, 0.0)
        self.agents, self.behind, self._data = {}, dict.fromkeys(self.heights, 0), data
        for name in self.heights:
            self.start(name)
        self.run(0.2)
        self.tell("enable", True)
        self.run(2)
        assert min(self.heights.values()) > 0.03

    def start(self, name):
        self.agents[name] = sync_nodes.Controller(
            self._data, name, lambda: self.time - self.behind[name]
        )

    def tell(self, method, *arguments):
        for agent in self.agents.values():
            getattr(agent, method)(*arguments)

    def run(self, seconds):
        """Return how far the corner that moved most has come."""
        before = dict(self.heights)
        for _ in range(round(seconds * 50)):
            self.time += 0.02
            living, sent = {n: a for n, a in self.agents.items() if n not in self.dead}, {}
            for name, agent in living.items():
                if self.attends:
                    agent.heartbeat()
                if name not in self.blind:
                    agent.measure([self.heights[name]])
                (speed,), sent[name] = agent.step()
                self.heights[name] += 0.02 * speed
            for agent in living.values():
                for other in filter(sent.get, agent.neighbours):
                    agent.receive(other, sent[other])
        return max(abs(self.heights[name] - before[name]) for name in before)

    def reasons(self):
        return [a.status()["reason"] for n, a in self.agents.items() if n not in self.dead]


@pytest.mark.parametrize("reference", [LIFT["reference"], {"velocity": [0.1], "pinned": "r1"}])
def test_when_one_plants_measurements_end_all_stop_until_the_operator_answers(reference):
    lift = Lift(LIFT | {"reference": reference})
    lift.blind.add("r3")
    assert lift.run(4) < 0.025  # the timeout, and two links
    assert lift.reasons() == ["fleet_stop", "fleet_stop", "stale", "fleet_stop"]
    assert "it is sent zero input" in lift.agents["r3"].status()["message"]
    lift.blind.clear()
    assert lift.run(2) == 0
    lift.tell("enable", True)
    assert lift.run(2) > 0.1 and lift.reasons() == [""] * 4


def test_by_default_the_others_go_on():
    lift = Lift(LIFT | {"safety": {}})
    lift.blind.add("r3")
    assert lift.run(4) > 0.3


@pytest.mark.parametrize("trouble", ["dead", "blind"])
def test_the_others_stop_for_a_lost_agent_until_it_is_cleared(trouble):
    lift = Lift()
    getattr(lift, trouble).add("r2")
    lift.run(2)
    lift.tell("enable", True)
    assert lift.run(2) == 0 and lift.reasons()[0] == "fleet_stop"
    lift.tell("clear", "r2")
    lift.run(0.1)
    lift.tell("enable", True)
    assert lift.run(2) > 0.1


def test_a_lost_operator_stops_the_plants():
    lift = Lift(LIFT | {"safety": {"operator_timeout": 0.3}})
    lift.attends = False
    assert lift.run(2) < 0.04 and lift.reasons() == ["no_operator"] * 4


@pytest.mark.parametrize(("seconds", "height"), [(1, 0.8), (100, 0.6)])
def test_after_the_clock_is_set_back_they_wait_for_a_new_enable(seconds, height):
    """A program's own clock that goes back to before the run is a simulator that was reset."""
    lift = Lift()
    lift.time -= seconds
    assert lift.run(2) == 0 and lift.reasons() == ["clock_reset"] * 4
    lift.tell("enable", True)
    lift.run(6)
    assert list(lift.heights.values()) == pytest.approx([height] * 4, abs=0.02)


@pytest.mark.parametrize("trouble", ["restarted", "disabled"])
def test_the_others_stop_for_one_that_stays_disabled(trouble):
    lift = Lift()
    lift.start("r3") if trouble == "restarted" else lift.agents["r3"].enable(False)
    assert lift.run(4) < 0.02 and lift.reasons()[:3] == ["fleet_stop"] * 2 + ["disabled"]
    lift.tell("enable", True)
    assert lift.run(2) > 0.1 and lift.reasons() == [""] * 4


def test_a_fleet_that_starts_by_itself_stops_for_a_plant_that_is_never_measured():
    lift = Lift(LIFT | {"autostart": True})
    lift.blind.add("r3")
    for name in lift.agents:
        lift.start(name)
    lift.run(4)
    assert lift.run(2) == 0 and lift.reasons()[0] == "fleet_stop"


def test_one_clock_that_is_set_back_stops_all_and_an_enable_before_the_next_step_counts():
    lift = Lift(LIFT | {"safety": {}})
    lift.behind["r3"] = 1
    lift.run(1)
    assert lift.run(1) == 0 and lift.reasons()[1:3] == ["fleet_stop", "clock_reset"]
    lift.time -= 1.5
    lift.tell("enable", True)
    assert lift.run(2) > 0.1 and lift.reasons() == [""] * 4


def test_a_controller_warns_of_a_key_that_it_ignores():
    with pytest.warns(UserWarning, match="motion_tolerance does nothing"):
        sync_nodes.Controller(LIFT | {"safety": {"motion_tolerance": 0.1}}, "r1")


def test_a_simulation_stops_with_the_fleet_too():
    events = [{"time": 2, "stop": "r3"}]
    heights = {
        on_fault: sync_nodes.simulate(
            LIFT
            | {"agents": {f"r{k + 1}": {"initial": [0]} for k in range(4)}, "events": events}
            | {"duration": 6, "safety": {"on_fault": on_fault}}
        ).outputs[-1, 0, 0]
        for on_fault in ("stop", "continue")
    }
    assert heights == pytest.approx({"stop": 0.3, "continue": 0.6}, abs=0.03)


def test_each_plant_has_a_watchdog_that_sends_its_own_type():
    plant = {"type": "external", "dimension": 3, "command_topic": "valve"}
    watchdog = watchdog_for(agent_settings(sync_nodes.Scenario({"agents": 2, "plant": plant}))[0])
    assert (*watchdog.outgoing()[:2], watchdog.channels) == ("valve", "float64_multi_array", 3)


@pytest.mark.parametrize(
    ("changes", "key"),
    [
        ({"safety": {"motion_tolerance": 0.1}}, "safety.motion_tolerance"),
        ({"plant": {"type": "unicycle", "max_jump": 1}}, "plant.max_jump"),
        ({"reference": {"pinned": "r1", "max_lead": 1}}, "reference.max_lead"),
    ],
)
def test_a_key_that_would_do_nothing_gets_a_warning(changes, key, cli, tmp_path):
    data = {"agents": 2, "plant": "integrator", "duration": 1}
    code, _, errors = cli("simulate", saved(tmp_path, data | changes))
    assert code == 0 and f"warning: {key} does nothing" in errors
    assert "does nothing" not in cli("simulate", saved(tmp_path, data))[2]


def test_an_average_refuses_to_stop_on_a_fault():
    with pytest.raises(sync_nodes.SyncNodesError, match="commands nothing"):
        sync_nodes.Scenario({"agents": 2, "plant": "average", "safety": {"on_fault": "stop"}})
