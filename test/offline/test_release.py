"""What release 0.1.0 promised, held against the files that it wrote."""

import json
import re
import subprocess
import sys
from dataclasses import replace
from importlib.metadata import distribution

import numpy as np
import pytest

import sync_nodes
from support.bags import STORE
from support.release import ROOT, STORED, assert_kept, stored
from support.rig import Wired
from sync_nodes.agent.clock import Now
from sync_nodes.scenario import parameters
from sync_nodes.scenario.expansion import agent_settings
from sync_nodes.settings.parameter_files import Overrides, ros_values

SCENARIOS = sorted(path.stem for path in (STORED / "scenarios").glob("*.yaml"))
CALMER = ["formation_swap", "mujoco_slope", "turtlebot3_humble", "turtlebot3_jazzy"]
IDEAL_ROBOTS = ["drones", "formation_wind"]
# What `check` said wrongly: of a loop that it never analysed, and of a run that is far too short.
CORRECTED = {
    "edge_law": ("decay_rate", "settling_time", "delay_margin", "verdict"),
    "pair": ("verdict",),
}
SURFACE = stored("surface.json")


def as_json(value):
    return json.loads(json.dumps(value))


def without_fits(summary):
    """Leave out the figures that rounding error in a settled run can move."""
    loose = ("decay_rate", "settling_time", "worst_agent")
    return {
        key: without_fits(value) if isinstance(value, dict) else value
        for key, value in summary.items()
        if key not in loose
    }


@pytest.mark.parametrize("name", sorted(set(SCENARIOS) - set(CALMER)))
def test_a_released_scenario_gives_the_released_numbers(name):
    then = stored(f"results/{name}.json")
    scenario = sync_nodes.load(STORED / f"scenarios/{name}.yaml")
    scenario = scenario.replace({"duration": then["summary"]["duration"]})
    if name in IDEAL_ROBOTS:
        scenario = scenario.replace({"reference.share": False})
    result, report = sync_nodes.simulate(scenario), sync_nodes.check(scenario).to_dict()
    assert set(then["summary"]) <= set(result.summary)
    expected = np.array(then["outputs"], float)
    np.testing.assert_allclose(result.outputs[then["ticks"]], expected, rtol=0, atol=1e-9)
    assert_kept(as_json(result.summary), without_fits(then["summary"]))
    changed = ("findings", *CORRECTED.get(name, ()))
    assert_kept(as_json(report), {k: v for k, v in then["check"].items() if k not in changed})


@pytest.mark.parametrize("name", CALMER + IDEAL_ROBOTS)
def test_released_robots_move_in_another_way_but_reach_the_same_formation(name):
    then = stored(f"results/{name}.json")
    scenario = sync_nodes.load(STORED / f"scenarios/{name}.yaml", {"duration": 60})
    result = sync_nodes.simulate(scenario)
    assert set(then["summary"]) <= set(result.summary) and not result.summary["robots"]["stops"]
    now, released = result.outputs[-1], np.array(then["outputs"][-1])
    # A moving target now starts gently and waits, so the fleet is a little less far along.
    moves = any(scenario.settings.reference.velocity)
    assert now - moves * now.mean(0) == pytest.approx(
        released - moves * released.mean(0), abs=0.012
    )


@pytest.mark.parametrize("run", ["outages", "drones"])
def test_a_released_bag_gives_its_summary(run):
    summary = sync_nodes.analyze(STORED / "runs" / run).summary
    assert_kept(as_json(summary), stored(f"runs/{run}/summary.json"))


@pytest.mark.parametrize(
    "file", sorted(STORED.glob("**/params/*.yaml")), ids=lambda p: f"{p.parts[-3]}/{p.stem}"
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


@pytest.mark.parametrize(("name", "other"), [("r1", "r2"), ("r2", "r1")])
def test_an_agent_answers_a_released_neighbours_messages_as_the_release_did(name, other):
    then = {
        agent: list(map(bytes.fromhex, raws)) for agent, raws in stored("messages.json").items()
    }
    members = agent_settings(sync_nodes.load(STORED / "scenarios" / "pair.yaml"))
    member = next(member for member in members if member.name == name)
    now = Now(0, 0)
    ours = Wired(replace(member, lockstep=True, disturbed=False), now)
    ours.agent.run_in_lockstep(1000, now)
    for raw in then[other]:
        ours.agent.hear_neighbour(0, raw, now)
        ours.agent.run_in_lockstep(1000, now)
    assert len(ours.outputs) == len(then[name]) == 31
    for raws in zip(ours.outputs, then[name], strict=True):
        new, old = (STORE.deserialize_cdr(raw, "sensor_msgs/msg/JointState") for raw in raws)
        assert (new.header, new.name[: len(old.name)]) == (old.header, old.name)
        # Whether a neighbour's first message came before one's own left was up to DDS.
        kept = [k for k, entry in enumerate(old.name) if not entry.startswith("link.")]
        assert new.position[kept] == pytest.approx(old.position[kept], abs=1e-12)


def test_a_released_program_prints_what_it_printed(tmp_path):
    command = [sys.executable, "-B", STORED / "program.py", tmp_path]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert_kept(json.loads(done.stdout), stored("program.json"))


@pytest.mark.parametrize("command", SURFACE["flags"])
def test_a_released_command_keeps_its_flags(cli, capsys, command):
    with pytest.raises(SystemExit):
        cli(command, "--help")
    assert set(SURFACE["flags"][command]) <= set(re.findall(r"-[-\w]+", capsys.readouterr().out))


@pytest.mark.parametrize("page", ["scenario-keys.md", "parameters.md"])
def test_every_released_key_keeps_its_default(page):
    """The pages are written from the declarations, and another test keeps them up to date."""
    rows = {}
    for line in (ROOT / "docs" / page).read_text(encoding="utf-8").splitlines():
        if line.startswith("#"):
            section = rows.setdefault(line.strip("# "), [])
        elif line.startswith("| `"):
            _, key, _, default, *_ = (cell.strip(" `") for cell in line.split("|"))
            section.append([key, default])
    for title, released in SURFACE[page].items():
        assert [row for row in released if row not in rows[title]] == []


def test_the_released_names_are_still_offered():
    assert set(SURFACE["api"]) <= set(sync_nodes.__all__)
    for file, arguments in SURFACE["launch"].items():
        text = (ROOT / "launch" / file).read_text()
        assert all(f'"{argument}": (' in text for argument in arguments)
    installed = {entry.name for entry in distribution("sync_nodes").entry_points if entry.load()}
    assert set(SURFACE["executables"]) <= installed
