"""The supervisor alone, and the docs' tables of its stops and transitions."""

import itertools
import re

import pytest

from support.floor import Floor, ring, with_usual_gains
from support.release import ROOT
from sync_nodes.agent.flight.phases import FLIGHT_TRANSITIONS
from sync_nodes.agent.supervisor.decision import Decision, decide
from sync_nodes.agent.supervisor.operator import Enable
from sync_nodes.agent.supervisor.stops import Kind, Reason, Stop
from sync_nodes.wire.formats import STOPS

DOCS = ROOT / "docs"
RUNNING = Decision()
FALSE = [Stop(Reason.DISABLED, "")], None
TRUE, NEW_TRUE, NOTHING = ([], Enable.REPEATED), ([], Enable.NEW), ([], None)


def table(page, heading):
    """The cells of the table whose first row starts with `heading`."""
    text = (DOCS / page).read_text(encoding="utf-8")
    lines = text[text.index(f"| {heading}") :].split("\n\n")[0].splitlines()
    return [[cell.strip() for cell in line.split("|")[1:-1]] for line in lines[2:]]


def after(decision, *steps):
    for found, request in steps:
        decision = decide(decision, found, request, is_airborne=False)
    return decision


def name(member):
    return member.name.lower().replace("_", " ")


def test_the_docs_list_every_stop_with_its_kind_in_the_order_of_precedence():
    rows = table("reference/stops.md", "`reason` | Kind")
    listed = [(label, *row[1:3]) for row in rows for label in re.findall(r"`(\w+)`", row[0])]
    assert listed == [
        (each.label, name(each.kind), "falls" if each is Reason.KILLED else each.in_air.value)
        for each in Reason
    ]
    assert {each.label for each in Reason} == set(STOPS[2:])


def test_the_docs_list_every_transition_of_a_flight():
    rows = [
        [
            "any" if len(sources) == len(type(to)) else ", ".join(map(name, sources)),
            name(on),
            name(to),
        ]
        for sources, on, to in FLIGHT_TRANSITIONS
    ]
    assert table("guides/drones.md", "From | On") == rows


@pytest.mark.parametrize("reason", [each for each in Reason if each.kind is not Kind.WAIT])
def test_each_stop_ends_as_the_docs_say_and_no_sooner(reason):
    stopped = after(RUNNING, ([Stop(reason, "")], None))
    assert stopped.stop.reason is reason
    answers = {"pause": [NOTHING], "disable": [TRUE], "trip": [NEW_TRUE], "fault": [FALSE, TRUE]}
    assert [row[0] for row in table("reference/stops.md", "Kind | The machine")] == [
        *answers,
        "wait",
    ]
    resumes = [after(stopped, *steps) == RUNNING for steps in answers.values()]
    assert resumes.index(True) == list(answers).index(name(reason.kind)) and resumes[-1]


def test_the_docs_name_the_reasons_that_allow_a_take_off():
    text = (DOCS / "reference/stops.md").read_text(encoding="utf-8")
    sentence = re.search(r"Every reason forbids a take-off, except (.*?)\.", text, re.DOTALL)[1]
    allowed = {each.label for each in Reason if not each.forbids_start}
    assert set(re.findall(r"`(\w+)`", sentence)) == allowed


@pytest.mark.parametrize("is_airborne", [False, True])
def test_whatever_happens_a_cause_stops_it_and_only_an_enable_ends_a_latch(is_airborne):
    causes = [Stop(r, "") for r in (Reason.STALE, Reason.POSE_JUMP, Reason.FROZEN, Reason.DISABLED)]
    sets = [list(each) for size in range(5) for each in itertools.combinations(causes, size)]
    seen, fresh = set(), {RUNNING}
    while fresh:
        seen.add(before := fresh.pop())
        for found, enable in itertools.product(sets, (None, *Enable)):
            now = decide(before, found, enable, is_airborne)
            assert set(found) - {causes[-1]} <= set(now.stops), "it ignores a cause"
            assert enable or set(before.latched) <= set(now.latched)
            assert now.has_fault or not (causes[1] in found or (before.has_fault and is_airborne))
            fresh |= {now} - seen
    assert len({frozenset(decision.latched) for decision in seen}) == 2**3


def test_a_fault_is_latched_while_the_fleet_is_disabled_and_is_reported_until_the_next_true():
    jump = Stop(Reason.POSE_JUMP, "")
    for steps in ([FALSE, ([jump], None)], [([jump], None), FALSE]):
        stopped = after(RUNNING, *steps, NOTHING, FALSE)
        assert stopped.stop == jump and after(stopped, TRUE) == RUNNING


def test_asking_a_robot_why_it_stops_changes_nothing():
    def run(asks):
        floor = Floor(with_usual_gains(ring(count=2, safety={"on_fault": "stop"})), standing=1)
        floor.enable(True)
        for tick in range(120):
            if tick == 30:
                floor.fault("r2", "jump", 1)
            if tick == 60:
                floor["r2"].agent.hear_clear("r2", floor.now)
            if tick in (70, 71):
                floor.enable(tick == 71)
            floor.tick()
            if asks:
                floor.complaints()
        for each in floor.wired.values():
            each.agent.pipeline.task.instance = "the same"
        return [(each.outputs, each.agent.statuses(floor.now)) for each in floor.wired.values()]

    assert run(asks=True) == run(asks=False)


class SetClock(Floor):
    """ROS time is `ahead` by some seconds, on every computer."""

    ahead = 0

    @property
    def now(self):
        return self._at(self.ticks * self.period / 1e9)

    def _at(self, time):
        return (now := super()._at(time))._replace(ros=now.ros + round(self.ahead * 1e9))


def stopping_together(kind=Floor):
    floor = kind(with_usual_gains(ring(count=3, yaw=0, safety={"on_fault": "stop"})), standing=1)
    floor.enable(True)
    floor.run(3)
    return floor


def reasons(floor):
    return [floor.reason(name) for name in floor.wired]


@pytest.mark.parametrize("seconds", [2, 20, -0.1])
def test_a_clock_that_is_set_forward_or_hardly_back_does_not_stop_the_fleet(seconds):
    floor = stopping_together(SetClock)
    floor.ahead = seconds
    floor.run(1)
    assert reasons(floor) == [None] * 3


def test_false_and_true_within_one_tick_end_a_fault_for_the_whole_fleet():
    floor = stopping_together()
    floor.fault("r2", "blocked", seconds=6)
    floor.run(6)
    assert reasons(floor) == ["fleet_stop", "not_moving", "fleet_stop"]
    floor.enable(False)
    floor.enable(True)
    floor.run(1)
    assert reasons(floor) == [None] * 3


@pytest.mark.parametrize("ticks", [0, 10])
def test_a_disabled_robot_may_be_carried_however_soon_it_is_enabled_again(ticks):
    floor = stopping_together()
    floor.enable(False)
    floor.run(1)
    base = floor.bases["r2"]
    base.pose = base.pose._replace(xy=base.pose.xy + 1j)
    floor.fault("r2", "mute", seconds=0.15)
    floor.tick(3)
    floor.report_pose("r2", floor.time, base.pose, floor.time)
    floor.tick(ticks)
    floor.enable(True)
    floor.run(1)
    assert reasons(floor) == [None] * 3


@pytest.mark.parametrize("seconds", [1, 3, 3600])
def test_after_the_clock_is_set_back_the_fleet_waits_and_still_avoids_a_dead_robot(seconds):
    """r1 dies on the route, ahead of the others."""
    data = ring(count=3, graph="complete", formation=None)
    places = [[1.2, 0], [0, 0], [-0.8, 0.6]]
    data["agents"] = {f"r{k + 1}": {"initial": [*p, 0], "offset": p} for k, p in enumerate(places)}
    data["reference"] = {"velocity": [0.15, 0], "pinned": ["r2"]}
    floor = SetClock(with_usual_gains(data), standing=1)
    floor.enable(True)
    floor.run(2)
    floor["r1"].alive = False
    floor.run(3)
    floor.ahead = -seconds
    floor.run(0.8)
    assert floor.driven("r2", 3) < 0.01 and reasons(floor)[1:] == ["clock_reset"] * 2
    floor.enable(True)
    floor.run(30)
    assert floor.closest() > 0.3 and floor.centres[-1, 1, 0] > floor.centres[-1, 0, 0] + 0.5
