"""`sync-nodes run`: real nodes over real DDS."""

import json
import os
import resource
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import psutil
import pytest
import yaml
from rcl_interfaces.srv import DescribeParameters, ListParameters, SetParameters
from rclpy.parameter import Parameter

import sync_nodes
from support.fleets import integrators, mostly_swept, simulated, two_frequencies
from support.floor import ring
from support.lab import entries, says, wait_for, wait_for_more
from support.release import assert_kept
from sync_nodes.deploy.plan import Options, plan_run
from sync_nodes.scenario.catalogue import find_scenario


def shipped(name, **changes):
    data = yaml.safe_load(find_scenario(name).read_text())
    if name == "pendulums":
        data["plant"]["type"] = str(find_scenario(name).with_name("pendulum.py")) + ":Pendulum"
    return data | changes


FAULTS = {
    "network": {"loss": 0.3, "delay": 0.02, "jitter": 0.08},
    "events": [
        {"time": 2, "stop": "r2"},
        {"time": 4, "start": "r2"},
        {"time": 7, "stop": "r3"},
        {"time": 7.2, "start": "r3"},
    ],
}
UNEQUAL = sync_nodes.load("unequal_pendulums", {"duration": 3}).to_dict()
LOCKSTEP = {
    "unequal plants": UNEQUAL,
    "unequal plants, observer": UNEQUAL | {"controller": {"law": "observer"}},
    "leader": shipped("goodwin_leader", duration=10),
    "adaptive with faults": shipped("goodwin_adaptive", duration=12, **FAULTS),
    "average": two_frequencies() | {"duration": 10},
    "robots": shipped(
        "formation_swap", duration=10, reference={"velocity": [0.1, 0], "pinned": ["r1"]}
    ),
    "ideal robots": ring(wrong=0, world=None, spread=0.3, duration=5, plant={"hold": "look_ahead"}),
    "robots with faults": ring(
        "amcl",
        spread=0.3,
        duration=12,
        reference={"velocity": [0.1, 0], "pinned": ["r1", "r4"]},
        faults=[
            {"type": "mute", "robot": "r1", "time": 3, "until": 5},
            {"type": "frozen", "robot": "r5", "time": 8},
        ],
        **FAULTS,
    ),
    "own class": shipped(
        "pendulums", duration=5, disturbance={"noise": 0.1, "steps": [{"time": 1, "size": 1}]}
    ),
    "odd names and graphs": {
        "duration": 5,
        "agents": {"y": {"B": [2], "zeta": [1, -1]}, "n": {}, "on": {}, "no": {"offset": [1, 2]}},
        "plant": {
            "type": "linear",
            "A": [[-1, 1], [-1, 0]],
            "B": [[1, 0], [0, 1]],
            "C": [[1, 0], [0, 1]],
        },
        "graph": ["cycle", "star"],
        "internal_graph": "path",
    },
    "alone": {"duration": 5, "agents": 1, "plant": "goodwin"},
}


QUICK = ["adaptive with faults", "robots with faults", "own class", "odd names and graphs", "alone"]


@pytest.mark.parametrize("name", mostly_swept(*LOCKSTEP, quick=QUICK))
def test_lockstep_equals_the_simulation(lab, name):
    assert lab.run(LOCKSTEP[name], "--lockstep", "--processes", "2").end() == 0
    live, offline = sync_nodes.analyze(lab.folder / "out" / "bag"), simulated(LOCKSTEP[name])
    np.testing.assert_allclose(live.outputs, offline.outputs, rtol=0, atol=1e-9)
    is_told = ~np.isnan(live._control)
    assert is_told[:, 0].mean() > 0.5 and is_told[:, 2].mean() > 0.5
    np.testing.assert_allclose(live._control[is_told], offline._control[is_told], rtol=0, atol=1e-9)
    for key in {"sync_error", "reference_error", "average_error", "centre_error"} & set(
        offline.summary
    ):
        assert lab.summary()[key] == pytest.approx(offline.summary[key], abs=1e-9)
    assert_kept(lab.summary().get("robots"), offline.summary.get("robots"))


def test_a_real_time_run_converges_with_no_floor_and_leaves_a_standard_bag(lab):
    data = integrators(
        graph="complete", duration=22, controller={"gains": "auto", "reject": {"omega": [3]}}
    )
    errors = lab.listen("/lab/fleet/sync_error")
    run = lab.run(data, "--namespace", "lab")
    wait_for(lambda: errors)
    assert len(run.family()) == 6
    assert run.end() == 0
    assert "Traceback" not in run.log and "t = " in run.log
    assert lab.summary()["sync_error"]["final"] < 1e-6 and not lab.summary()["partial"]
    assert entries(errors[-1])["sync_error"] < 1e-6
    assert (lab.folder / "out" / "sync.png").stat().st_size > 10_000

    outputs = lab.recorded("/lab/r1/output")
    stamps = np.array([m.header.stamp.sec * 10**9 + m.header.stamp.nanosec for m in outputs])
    assert not (stamps % 20_000_000).any() and outputs[0].name[0] == "y"
    assert yaml.safe_load(lab.recorded("/lab/fleet/scenario")[0].data)["duration"] == 22
    assert all(map(lab.recorded, ("/lab/r4/disturbance", "/lab/fleet/sync_error", "/diagnostics")))

    reference = pytest.importorskip("mcap.reader")
    with next((lab.folder / "out" / "bag").glob("*.mcap")).open("rb") as file:
        reader = reference.make_reader(file, validate_crcs=True)
        assert len(list(reader.iter_messages(["/lab/r1/output"]))) == len(stamps)


def running(lab, *arguments, **options):
    """Start a fleet with no end, and wait until it has run for a while."""
    outputs = lab.listen("/r1/output")
    run = lab.run(integrators(agents=2, duration=None), *arguments, **options)
    wait_for_more(outputs, 100)
    return run, outputs


def test_ctrl_c_leaves_a_readable_bag_no_traceback_and_no_process(lab):
    run, _ = running(lab, "--storage", "sqlite3")
    family = run.family()
    os.killpg(run.pid, signal.SIGINT)
    assert run.end() == 0
    assert "Traceback" not in run.log
    assert not any(process.is_running() for process in family)
    assert lab.summary()["duration"] >= 1.9
    # What Humble's parser needs: QoS as text, with numbers for its policies.
    metadata = yaml.safe_load((lab.folder / "out/bag/metadata.yaml").read_text())[
        "rosbag2_bagfile_information"
    ]
    profiles = {
        t["topic_metadata"]["name"]: yaml.safe_load(t["topic_metadata"]["offered_qos_profiles"])
        for t in metadata["topics_with_message_count"]
    }
    assert (metadata["version"], metadata["storage_identifier"]) == (8, "sqlite3")
    assert (
        profiles["/r1/output"][0]["reliability"],
        profiles["/fleet/scenario"][0]["durability"],
    ) == (2, 1)


@pytest.mark.sweep
@pytest.mark.safety
def test_no_node_outlives_a_killed_runner(lab):
    run, _ = running(lab)
    family = run.family()
    run.kill()
    wait_for(lambda: all(not p.is_running() or p.status() == psutil.STATUS_ZOMBIE for p in family))
    assert lab.summary()["agents"] == ["r1", "r2"]


@pytest.mark.parametrize("storage", mostly_swept("mcap", "sqlite3"))
def test_killing_the_monitor_and_the_injector_stops_no_agent_and_loses_little(lab, storage):
    run, outputs = running(lab, "--storage", storage)
    monitor, injector = run.member("monitor.yaml"), run.member("injector.yaml")
    reached = entries(outputs[-1])["step"] / 50
    monitor.kill()
    injector.kill()
    wait_for_more(outputs, 100)
    run.terminate()
    assert run.end() == 1
    assert "monitor was killed" in run.log
    found = sync_nodes.analyze(lab.folder / "out").summary
    assert found["partial"] and found["duration"] >= reached - 1


@pytest.mark.sweep
@pytest.mark.safety
def test_a_run_whose_injector_is_killed_is_in_doubt(lab):
    run, outputs = running(lab)
    run.member("injector.yaml").kill()
    wait_for_more(outputs, 200)
    run.terminate()
    run.end()
    assert "the injector sent no disturbance" in lab.summary()["doubts"][0]
    assert "the injector sent no" in (lab.folder / "out" / "report.html").read_text()


@pytest.mark.sweep
@pytest.mark.safety
def test_a_full_disk_gives_a_clear_error_and_the_fleet_runs_on(lab):
    statuses = lab.statuses()
    run, outputs = running(lab)
    size = next((lab.folder / "out" / "bag").glob("*.mcap")).stat().st_size
    run.member("monitor.yaml").rlimit(resource.RLIMIT_FSIZE, (size + 50_000,) * 2)
    says(statuses, "/monitor bag", "has stopped: File too large")
    wait_for_more(outputs, 50)
    run.terminate()
    assert run.end() == 1
    assert "What was written is kept" in run.log and "Traceback" not in run.log
    assert lab.summary()["duration"] > 1 and lab.summary()["partial"]


def test_a_node_that_fails_gives_a_non_zero_exit(lab):
    run = lab.run(
        integrators(controller={"proportional": 200}), "--force", "--lockstep", "--processes", "1"
    )
    assert run.end() == 1
    assert "diverged" in run.log and "Traceback" not in run.log


@pytest.mark.parametrize(
    ("changes", "words"),
    [({"graph": {"edges": []}}, "disconnected"), ({"rat": 5}, "did you mean 'rate'")],
)
def test_a_bad_scenario_is_refused_before_anything_starts(lab, changes, words):
    run = lab.run(integrators(**changes))
    assert run.end() == 2
    assert words in run.log
    assert not (lab.folder / "out").exists()


def test_a_simulated_fleet_stays_on_localhost_unless_told(tmp_path):
    def environment(out, data, **options):
        return plan_run(
            sync_nodes.Scenario(data), Options(out=tmp_path / out, **options)
        ).environment

    assert set(environment("a", integrators()).values()) in ({"LOCALHOST"}, {"1"})
    assert environment("b", integrators(), network=True) == {}
    assert environment("c", integrators(plant="external")) == {}


def test_the_injector_changes_while_running_and_every_parameter_is_described(lab):
    def set_parameter(node, name, value):
        request = SetParameters.Request(
            parameters=[Parameter(name, value=value).to_parameter_msg()]
        )
        return lab.call(SetParameters, f"/{node}/set_parameters", request).results[0]

    outputs = lab.listen("/r1/output")
    run = lab.run({"agents": {"r1": {"initial": 0}}, "plant": "integrator"})
    wait_for(lambda: outputs)
    assert set_parameter("injector", "disturbance.r1.constant", 2).successful
    wait_for(lambda: outputs[-1].position[0] > 0.5)
    assert max(np.diff([m.position[0] for m in outputs[-5:]]).min(), 0) == pytest.approx(2 / 50)
    assert (
        "3 values" in set_parameter("injector", "disturbance.r1.constant", [1.0, 2.0, 3.0]).reason
    )
    assert not set_parameter("r1/agent", "rate", 10.0).successful
    for node in ("r1/agent", "injector", "monitor"):
        names = lab.call(
            ListParameters, f"/{node}/list_parameters", ListParameters.Request()
        ).result.names
        names = sorted(set(names) - {"use_sim_time", "start_type_description_service"})
        described = lab.call(
            DescribeParameters,
            f"/{node}/describe_parameters",
            DescribeParameters.Request(names=names),
        )
        assert len(names) > 10 and all(each.description for each in described.descriptors)
    assert not any(
        "matplotlib" in each.path or "apsw" in each.path or "/scipy/" in each.path
        for each in run.member("r1.yaml").memory_maps()
    )


def test_the_installed_wheel_runs_outside_the_checkout(lab):
    pytest.importorskip("pip")
    source, prefix = lab.folder / "source", lab.folder / "prefix"
    shutil.copytree(
        Path(__file__).parents[2],
        source,
        ignore=shutil.ignore_patterns(".*", "runs", "build", "install", "log", "*.egg-info"),
    )
    install = [
        sys.executable,
        "-m",
        "pip",
        "install",
        "-q",
        "--no-deps",
        "--ignore-installed",
        "--prefix",
        prefix,
        source,
    ]
    subprocess.run(install, check=True)
    shutil.rmtree(source)
    paths = [str(next(prefix.rglob("py.typed")).parents[1]), os.environ.get("PYTHONPATH", "")]
    command = next(prefix.rglob("sync-nodes"))
    run = lab.start(
        command,
        "run",
        "pendulums",
        "--set",
        "duration=2",
        "--lockstep",
        "--processes",
        "1",
        "--out",
        "out",
        "--json",
        env={"PYTHONPATH": ":".join(filter(None, paths))},
    )
    assert run.end() == 0
    assert json.loads(run.log[run.log.index("{") :]) == lab.summary()
    assert str(prefix) in (lab.folder / "out" / "params" / "r1.yaml").read_text()
