"""What each release promised, held against the files that it wrote."""

import inspect
import json
import operator
import re
import subprocess
import sys
from dataclasses import replace
from importlib.metadata import distribution

import numpy as np
import pytest
from rosbags.rosbag2 import Reader

import sync_nodes
from support.bags import STORE
from support.fleets import mostly_swept
from support.release import (
    COMMITS,
    ROOT,
    assert_kept,
    assert_same_flight_or_drive,
    folder_of,
    released_scenario,
    run_by_the_release,
    stored,
)
from support.rig import Wired
from sync_nodes.agent.timing.clock import Now
from sync_nodes.scenario import parameters
from sync_nodes.scenario.expansion import agent_settings
from sync_nodes.settings.parameter_files import Overrides, ros_values
from sync_nodes.wire.formats import STOPS

pytestmark = pytest.mark.safety

CALMER = ["formation_swap", "mujoco_slope", "turtlebot3_humble", "turtlebot3_jazzy"]
IDEAL_ROBOTS = ["drones", "formation_wind"]
# What `check` said wrongly: of a loop that it never analysed, and of a run that is far too short.
CORRECTED = {
    "edge_law": ("decay_rate", "settling_time", "delay_margin", "verdict"),
    "pair": ("verdict",),
    "pendulums": ("verdict",),
}
# The gain search and the frequency fit magnify rounding errors, which differ between versions of
# NumPy and SciPy. So these are compared with the release's own code on this computer.
DECIDED_BY_ROUNDING = ["one_way", "in_range", "relay"]
FULL_MODEL = ["formation_swap", "robots", "turtlebot3_jazzy", "tutorial"]
FULL_MODEL += ["formation_tour", "formation_wind"]
EXACT = [
    (release, path.stem)
    for release, may_change in (
        ("0.1.0", CALMER),
        ("0.2.0", FULL_MODEL),
        ("0.3.0", ["quadrotors", "cluttered_room", "drones_in_gusts"]),
    )
    for path in sorted((folder_of(release) / "scenarios").glob("*.yaml"))
    if path.stem not in may_change
]
QUICK = [each for each in EXACT if each[0] == "0.3.0" or each[1] == "goodwin_internal_model"]
SURFACES = {release: stored(release, "surface.json") for release in COMMITS}
each_release = pytest.mark.parametrize("release", COMMITS)


def as_json(value):
    return json.loads(json.dumps(value))


def as_released(summary):
    """No release said that a route was not finished."""
    remarks = {
        key: [each for each in summary[key] if not each.startswith("the route was not finished")]
        for key in ("warnings", "doubts")
    }
    return as_json(summary | remarks)


def without_fits(summary):
    """Leave out the figures that rounding error in a settled run can move."""
    loose = ("decay_rate", "settling_time", "worst_agent")
    return {
        key: without_fits(value) if isinstance(value, dict) else value
        for key, value in summary.items()
        if key not in loose
    }


@pytest.mark.parametrize("case", mostly_swept(*EXACT, quick=QUICK), ids="-".join)
def test_a_released_scenario_gives_the_released_numbers(case, tmp_path):
    release, name = case
    then = stored(release, f"results/{name}.json")
    if name in DECIDED_BY_ROUNDING:
        then |= run_by_the_release(release, name, then["ticks"], tmp_path)
    scenario = sync_nodes.load(released_scenario(release, name))
    scenario = scenario.replace({"duration": then["summary"]["duration"]})
    if name in IDEAL_ROBOTS:
        scenario = scenario.replace({"reference.share": False})
    result, report = sync_nodes.simulate(scenario), sync_nodes.check(scenario).to_dict()
    assert set(then["summary"]) <= set(result.summary)
    expected = np.array(then["outputs"], float)
    np.testing.assert_allclose(result.outputs[then["ticks"]], expected, rtol=0, atol=1e-9)
    assert_kept(as_released(result.summary), without_fits(then["summary"]))
    changed = ("findings", *CORRECTED.get(name, ()))
    assert_kept(as_json(report), {k: v for k, v in then["check"].items() if k not in changed})


@pytest.mark.parametrize("name", mostly_swept(*IDEAL_ROBOTS, *CALMER))
def test_released_robots_move_in_another_way_but_reach_the_same_formation(name):
    then = stored("0.1.0", f"results/{name}.json")
    scenario = sync_nodes.load(released_scenario("0.1.0", name), {"duration": 60})
    result = sync_nodes.simulate(scenario)
    assert set(then["summary"]) <= set(result.summary) and not result.summary["robots"]["stops"]
    now, released = result.outputs[-1], np.array(then["outputs"][-1])
    # A moving reference now starts gently and waits, so the fleet is a little less far along.
    moves = any(scenario.settings.reference.velocity)
    assert now - moves * now.mean(0) == pytest.approx(
        released - moves * released.mean(0), abs=0.012
    )


@pytest.mark.parametrize("name", mostly_swept(*FULL_MODEL, quick=["robots"]))
def test_robots_with_lag_end_where_they_did_with_the_same_stops_verdict_and_gains(name):
    then = stored("0.2.0", f"results/{name}.json")
    changes = {"duration": then["summary"]["duration"]}
    scenario = sync_nodes.load(released_scenario("0.2.0", name), changes)
    result, report = sync_nodes.simulate(scenario), sync_nodes.check(scenario).to_dict()
    released = np.array(then["outputs"][-1])
    if then["summary"]["robots"]["parked"]:  # a robot may park anywhere within 12 mm of its slot
        released = result._offsets[-1] + (released - result._offsets[-1]).mean(axis=0)
    assert result.outputs[-1] == pytest.approx(released, abs=0.012)
    assert set(then["summary"]) <= set(result.summary)
    for key in ("stops", "parked"):
        assert_kept(result.summary["robots"][key], then["summary"]["robots"][key])
    assert_kept(as_json(report), {k: v for k, v in then["check"].items() if k != "findings"})


def test_released_drones_fly_the_same_flight():
    assert_same_flight_or_drive("quadrotors", 0.02)


@pytest.mark.parametrize(
    ("release", "run"),
    [("0.1.0", "outages"), ("0.1.0", "drones"), ("0.2.0", "robots"), ("0.3.0", "bend")],
)
def test_a_released_bag_gives_its_summary(release, run):
    summary = sync_nodes.analyze(folder_of(release) / "runs" / run).summary
    then = stored(release, f"runs/{run}/summary.json")
    if run == "robots":  # r2 is unheard in 3 of 41 ticks, which that release scored as no error
        for error in ("sync_error", "centre_error"):
            then[error]["rms"] *= (41 / 38) ** 0.5
    assert_kept(as_released(summary), then)


@pytest.mark.parametrize(
    "file",
    [file for release in COMMITS for file in sorted(folder_of(release).glob("**/params/*.yaml"))],
    ids=lambda p: f"{p.parts[-3]}/{p.stem}",
)
def test_a_released_parameter_file_is_read_whole(file):
    overrides = Overrides()
    overrides.add_file(file)
    ((node, written),) = overrides.sections
    kind = node.rpartition("/")[2]
    record = {
        "agent": parameters.AGENT,
        "monitor": parameters.MONITOR,
        "watchdog": parameters.WATCHDOG,
        "injector": parameters.injector(written.get("agents", [])),
    }[kind]
    values = ros_values(overrides.settings_for(node, lambda _: record)[0])
    for name, text in written.items():
        assert spelt(values[name]) == spelt(text), name


def spelt(value):
    if isinstance(value, list):
        return [spelt(item) for item in value]
    try:
        return float(str(value))
    except ValueError:
        return str(value).lower()


def answers(scenario, then, name, other):
    """Play a released neighbour's messages to an agent. Yield each answer, and the released one."""
    member = next(each for each in agent_settings(sync_nodes.load(scenario)) if each.name == name)
    now = Now(0, 0)
    ours = Wired(replace(member, lockstep=True, disturbed=False), now)
    ours.agent.run_in_lockstep(1000, now)
    for raw in then[other]:
        ours.agent.hear_neighbour(0, raw, now)
        ours.agent.run_in_lockstep(1000, now)
    assert len(ours.outputs) == len(then[name]) > 30
    for raws in zip(ours.outputs, then[name], strict=True):
        new, old = (STORE.deserialize_cdr(raw, "sensor_msgs/msg/JointState") for raw in raws)
        assert (new.header, new.name[: len(old.name)]) == (old.header, old.name)
        # Whether a neighbour's first message came before one's own left was up to DDS.
        kept = [k for k, entry in enumerate(old.name) if not entry.startswith("link.")]
        yield tuple({old.name[k]: each.position[k] for k in kept} for each in (new, old))


@pytest.mark.parametrize(("name", "other"), [("r1", "r2"), ("r2", "r1")])
def test_an_agent_answers_a_released_neighbours_messages_as_the_release_did(name, other):
    raws = stored("0.1.0", "messages.json")
    then = {agent: list(map(bytes.fromhex, each)) for agent, each in raws.items()}
    for new, old in answers(released_scenario("0.1.0", "pair"), then, name, other):
        assert new == pytest.approx(old, abs=1e-12)


@pytest.mark.parametrize(("name", "other"), [("r1", "r2"), ("r2", "r1")])
@pytest.mark.parametrize(("release", "run"), [("0.2.0", "robots"), ("0.3.0", "bend")])
def test_a_robot_leads_follows_and_stops_with_a_released_one(release, run, name, other):
    """In one run r2 loses its pose, which stops both. The other has slots, a bend and a fence."""
    then = {"r1": [], "r2": []}
    with Reader(folder_of(release) / "runs" / run / "bag") as bag:
        for connection, _, raw in bag.messages():
            if connection.topic.endswith("/output"):
                then[connection.topic.split("/")[1]].append(bytes(raw))
    for new, old in answers(released_scenario(release, run), then, name, other):
        for axis in "xy":  # a robot may ask for more room to brake in
            key = f"body.reach.{axis}"
            assert new.pop(key) == pytest.approx(old.pop(key), abs=0.02)
        assert new == pytest.approx(old, abs=1e-3)


@each_release
def test_a_released_program_prints_what_it_printed(release, tmp_path):
    command = [sys.executable, "-B", folder_of(release) / "program.py", tmp_path]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert_kept(json.loads(done.stdout), stored(release, "program.json"))


@each_release
def test_a_released_command_keeps_its_flags(cli, capsys, release):
    for command, flags in SURFACES[release]["flags"].items():
        with pytest.raises(SystemExit):
            cli(command, "--help")
        assert set(flags) <= set(re.findall(r"-[-\w]+", capsys.readouterr().out)), command


@each_release
@pytest.mark.parametrize("page", ["scenario-keys.md", "parameters.md"])
def test_every_released_key_keeps_its_default(release, page):
    """The pages are written from the declarations, and another test keeps them up to date."""
    rows = {}
    scaled = {"motion_tolerance", "max_lead", "margin", "park_within", "measurement_timeout"}
    scaled |= {"max_jump", "max_yaw_jump"}  # these start from the released value, and may grow
    for line in (ROOT / "docs" / "reference" / page).read_text(encoding="utf-8").splitlines():
        if line.startswith("#"):
            section = rows.setdefault(line.strip("# "), [])
        elif line.startswith("| `"):
            _, key, _, default, meaning, *_ = (cell.strip(" `") for cell in line.split("|"))
            if key.rpartition(".")[2] in scaled and not default:
                least = re.search(r"Default: ([\d.]*\d)", meaning)[1]
                section.append([key, str(float(least))])
            if key.endswith(("formation.shape", "reference.pinned", "[].time")):  # now optional
                section.append([key, "required"])
            section.append([key, default])
    for title, released in SURFACES[release][page].items():
        (now,) = [rows[each] for each in rows if each == title or each.endswith(f", {title}")]
        assert [row for row in released if row not in now] == []


@each_release
def test_the_released_names_are_still_offered(release):
    surface = SURFACES[release]
    assert set(surface["api"]) <= set(sync_nodes.__all__)
    for file, arguments in surface["launch"].items():
        text = (ROOT / "launch" / file).read_text()
        assert all(f'"{argument}": (' in text for argument in arguments)
    installed = {entry.name for entry in distribution("sync_nodes").entry_points if entry.load()}
    assert set(surface["executables"]) <= installed


@pytest.mark.parametrize("release", ["0.2.0", "0.3.0"])
def test_released_functions_keep_their_arguments_and_stops_their_numbers(release):
    for name, arguments in SURFACES[release]["arguments"].items():
        now = inspect.signature(operator.attrgetter(name)(sync_nodes)).parameters
        assert list(now)[: len(arguments)] == arguments, name
    stops = SURFACES[release]["stops"]
    assert list(STOPS[: len(stops)]) == stops
