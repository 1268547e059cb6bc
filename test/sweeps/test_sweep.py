"""Sweeps: their rows, their folder, and what becomes of runs that fail."""

import csv
import json
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from xml.etree import ElementTree

import numpy as np
import psutil
import pytest

import sync_nodes
from support.fleets import saved
from support.waiting import wait_for
from sync_nodes import Scenario, SyncNodesError

RING = {"agents": 4, "plant": "integrator", "rate": 20, "duration": 5}
RING |= {"disturbance": {"random": 0.2}}
GRID = {"network.loss": [0, 0.5], "controller.proportional": np.array([0.5, 2])}
FRAGILE = """
import os
from sync_nodes import Plant

class Fragile(Plant):
    def __init__(self, ending):
        self.ending = ending

    def derivative(self, x, u):
        if len(x) == 4 and self.ending == "dies":
            os._exit(1)
        if len(x) == 4 and self.ending == "=raises":
            raise KeyError("<b>")
        return u
"""


def rows_of(path):
    return list(csv.DictReader(path.read_text().splitlines()))


def assert_equal_to_lone_runs(rows):
    assert [(*(row[key] for key in GRID), row["seed"]) for row in rows] == [
        (loss, gain, seed) for loss in (0, 0.5) for gain in (0.5, 2) for seed in (0, 1)
    ]
    for row in rows:
        alone = sync_nodes.simulate(Scenario(RING).replace({k: row[k] for k in (*GRID, "seed")}))
        for name, value in alone.summary["sync_error"].items():
            assert row[f"sync_error.{name}"] == value
    assert len({row["sync_error.final"] for row in rows}) == len(rows)


def test_rows_equal_the_same_runs_made_alone():
    assert_equal_to_lone_runs(sync_nodes.sweep(RING, GRID, 2))


def test_any_executor_will_do():
    from distributed import Client, LocalCluster

    with ThreadPoolExecutor(2) as threads:
        assert_equal_to_lone_runs(sync_nodes.sweep(RING, GRID, 2, threads))
    keys = {"n_workers": 1, "threads_per_worker": 1, "dashboard_address": None, "host": "127.0.0.1"}
    with LocalCluster(**keys) as cluster, Client(cluster) as client:
        assert_equal_to_lone_runs(sync_nodes.sweep(RING, GRID, 2, client.get_executor()))


def test_one_command_plots_the_error_of_both_laws_against_loss(cli, tmp_path):
    vary = "--vary", "controller.law=node,observer", "--vary", "network.loss=0,0.6"
    short = "--set", "duration=8", "--seeds", 3
    code, out, _ = cli("sweep", "unequal_pendulums", *vary, *short, "--out", tmp_path)
    runs, table = rows_of(tmp_path / "runs.csv"), rows_of(tmp_path / "table.csv")
    assert code == 0 and len(runs) == 12 and not any(run["error"] for run in runs)
    finals = sorted((run["sync_error.final"] for run in runs[:3]), key=float)
    assert [table[0][key] for key in ("min", "median", "max")] == finals and "observer" in out
    assert ElementTree.parse(tmp_path / "sweep.svg").getroot().tag.endswith("svg")
    assert "Of 12 runs, 0 failed" in (tmp_path / "report.html").read_text()


def test_a_run_that_raises_dies_diverges_or_is_refused_is_a_row(tmp_path):
    (tmp_path / "fragile.py").write_text(FRAGILE)
    plant = {"type": f"{tmp_path}/fragile.py:Fragile", "parameters": {"ending": "well"}}
    vary = {"plant.parameters.ending": ["dies", "=raises", "well"]}
    vary["controller.proportional"] = [1, 1000, -1]
    rows = sync_nodes.sweep(RING | {"plant": plant}, vary, out=tmp_path / "out")
    errors = [row["error"] for row in rows]
    assert errors[0] == "its process died" and errors[3] == "KeyError: '<b>'" and errors[6] == ""
    assert "diverged" in errors[7] and "controller.proportional" in errors[8]
    assert [row["sync_error.final"] is not None for row in rows] == [not each for each in errors]
    assert rows_of(tmp_path / "out" / "runs.csv")[3]["plant.parameters.ending"] == "'=raises"
    assert "<b>" not in (tmp_path / "out" / "report.html").read_text()


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGKILL])
def test_an_interrupted_sweep_leaves_no_process_and_resumes(cli, tmp_path, ending):
    out, file = tmp_path / "out", saved(tmp_path, RING | {"duration": 60})
    arguments, journal = ["sweep", str(file), "--out", str(out), "--seeds"], out / "runs.jsonl"
    hear_ctrl_c = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)  # also in a background job
    command = [sys.executable, "-m", "sync_nodes", *arguments, "5000"]
    process = subprocess.Popen(command, preexec_fn=hear_ctrl_c)
    wait_for(lambda: journal.exists() and journal.read_text().count("\n") > 3)
    assert "still running" in cli(*arguments, 1)[2]
    workers = psutil.Process(process.pid).children()
    process.send_signal(ending)
    assert process.wait(30) != 0 and workers
    wait_for(lambda: not any(w.is_running() and w.status() != "zombie" for w in workers))
    header, first, *rest = journal.read_text().splitlines()
    changes, figures = json.loads(first)
    marked = json.dumps([changes, figures | {"sync_error.final": 42.0}])
    journal.write_text("\n".join([header, marked, *rest, '[{"seed": 0}, {"cut of']))
    seeds = len(rest) + 8
    assert cli(*arguments, seeds)[0] == 0
    finals = [float(row["sync_error.final"]) for row in rows_of(out / "runs.csv")]
    assert len(finals) == seeds and finals.pop(changes["seed"]) == 42 and max(finals) < 1
    assert "another scenario" in cli(*arguments, 1, "--set", "duration=3")[2]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--vary", "network.los=0,1"], "unknown key 'los'"),
        (["--vary", "network.loss"], "KEY=A,B"),
        (["--vary", "network.loss="], "one or more values"),
        (["--vary", "seed=1,2"], "number of seeds"),
        (["--vary", "rate=5", "--vary", "rate=6"], "repeated"),
        (["--seeds", 0], "one or more values of seeds"),
        (["--seeds", 10**12], "at most 1,000,000"),
        (["--figure", "sync_error.finale"], "sync_error.final'"),
    ],
)
def test_a_wrong_call_is_named(cli, tmp_path, arguments, words):
    code, _, error = cli("sweep", saved(tmp_path, RING), *arguments, "--out", tmp_path / "out")
    assert code == 2 and words in error


def test_other_results_are_not_overwritten(tmp_path):
    (tmp_path / "runs.csv").write_text("mine")
    with pytest.raises(SyncNodesError, match="already holds runs"):
        sync_nodes.sweep(RING, {}, out=tmp_path)


class Leaky(sync_nodes.Plant):
    def derivative(self, x, u):
        return u - x


def test_a_sweep_does_not_resume_with_other_plant_code(tmp_path, monkeypatch):
    sync_nodes.sweep(RING | {"plant": Leaky}, {}, np.int64(1), out=tmp_path)
    assert not sync_nodes.sweep(RING | {"plant": Leaky}, {}, 2, out=tmp_path)[1]["error"]
    monkeypatch.setattr(Leaky, "derivative", lambda self, x, u: u - 2 * x)
    with pytest.raises(SyncNodesError, match="another scenario"):
        sync_nodes.sweep(RING | {"plant": Leaky}, {}, out=tmp_path)


@pytest.mark.parametrize(
    ("name", "value"), [("derivative", lambda self, x, u: u - np.tanh(x)), ("max_step", 0.001)]
)
def test_another_function_or_step_is_other_plant_code(name, value, tmp_path, monkeypatch):
    monkeypatch.setattr(Leaky, "derivative", lambda self, x, u: u - np.sin(x))
    sync_nodes.sweep(RING | {"plant": Leaky}, {}, out=tmp_path)
    monkeypatch.setattr(Leaky, name, value)
    with pytest.raises(SyncNodesError, match="another scenario"):
        sync_nodes.sweep(RING | {"plant": Leaky}, {}, out=tmp_path)


def test_a_run_whose_worker_was_lost_is_made_again(tmp_path):
    class Unreachable(ThreadPoolExecutor):
        def submit(self, *_):
            return super().submit(open, tmp_path / "no worker")

    with Unreachable() as executor:
        assert "no worker" in sync_nodes.sweep(RING, {}, 1, executor, out=tmp_path)[0]["error"]
    assert sync_nodes.sweep(RING, {}, out=tmp_path)[0]["sync_error.final"] > 0
