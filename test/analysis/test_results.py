"""Summaries, plots, files and exit codes."""

import csv
import json
import re
import subprocess
import sys

import numpy as np
import pytest
import yaml
from PIL import Image

import sync_nodes
from support.bags import write_bag
from support.fleets import final, integrators, saved, simulated
from sync_nodes.analysis import metrics, result


def test_the_summary_and_the_csv_tell_the_same_story(cli, tmp_path):
    agents = {"z": {"offset": [1, 2]}, "a": {}, "m": {}}
    data = integrators(
        agents=agents,
        duration=4,
        plant={"type": "integrator", "dimension": 2},
        events=[{"time": 1, "stop": "a"}, {"time": 2, "start": "a"}],
    )
    code, out, _ = cli(
        "simulate",
        saved(tmp_path, data),
        "--json",
        "--csv",
        tmp_path / "y.csv",
        "--out",
        tmp_path / "out",
    )
    header, *rows = csv.reader((tmp_path / "y.csv").read_text().splitlines())
    assert (code, header) == (0, ["time", "z.y0", "z.y1", "a.y0", "a.y1", "m.y0", "m.y1"])
    assert [row[0] for row in rows if row[3] == ""] == [repr(k / 50) for k in range(50, 100)]
    outputs = np.array([[float(cell or "nan") for cell in row[1:]] for row in rows]).reshape(
        201, 3, 2
    )
    assert np.array_equal(outputs, simulated(data).outputs, equal_nan=True)
    outputs[:, 0] -= [1, 2]
    error = np.nanmax(
        np.linalg.norm(outputs - np.nanmean(outputs, axis=1, keepdims=True), axis=2), axis=1
    )
    summary = json.loads(out)
    expected = {"final": error[180:].max(), "max": error.max(), "rms": np.sqrt(np.mean(error**2))}
    assert {key: summary["sync_error"][key] for key in expected} == pytest.approx(expected)
    assert summary == json.loads((tmp_path / "out" / "summary.json").read_text())


def test_a_long_run_is_kept_in_bounded_memory_with_the_same_figures(monkeypatch):
    whole = simulated(integrators(duration=20))
    monkeypatch.setattr(result, "_KEPT_VALUES", 400)
    monkeypatch.setattr(metrics, "_MAX_POINTS", 200)
    thinned = simulated(integrators(duration=20))
    assert thinned.outputs.size <= 404
    assert thinned.summary["sync_error"] == pytest.approx(whole.summary["sync_error"], rel=0.1)


@pytest.mark.parametrize("option", ["--out", "--csv"])
def test_an_earlier_result_is_never_overwritten(cli, tmp_path, option):
    arguments = "simulate", "goodwin_zero_sum", option, tmp_path / "result", "--set"
    assert cli(*arguments, "duration=1")[0] == 0
    before = {file: file.read_bytes() for file in tmp_path.rglob("*") if file.is_file()}
    code, _, errors = cli(*arguments, "duration=2")
    assert code != 0 and "already" in errors
    assert before == {file: file.read_bytes() for file in tmp_path.rglob("*") if file.is_file()}


def test_a_diverging_simulation_stops_with_a_message(cli, tmp_path):
    code, out, errors = cli(
        "simulate", "average_paper", "--set", "rate=50", "--json", "--out", tmp_path
    )
    assert (code, out, list(tmp_path.iterdir())) == (1, "", [])
    assert "diverged at t = " in errors


@pytest.mark.parametrize(("threshold", "code"), [("0.08", 0), ("0.07", 1)])
def test_the_threshold_sets_the_exit_code(cli, threshold, code):
    assert cli("simulate", "goodwin_disturbed", "--threshold", threshold)[0] == code


def test_a_fleet_that_lacks_agents_passes_no_threshold(cli):
    assert (
        cli(
            "simulate",
            "goodwin_zero_sum",
            "--set",
            "events=[{time: 99, stop: r1}]",
            "--threshold",
            "1",
        )[0]
        == 1
    )


class Leaky(sync_nodes.Plant):
    passivity_index = averages_inputs = 1  # a user's names, which happen to be ours too

    def derivative(self, x, u):
        return u - x


def test_a_notebook_may_give_plain_data_and_a_class():
    result = sync_nodes.simulate({"agents": {"a": {"initial": 1}}, "duration": 2, "plant": Leaky})
    assert result.outputs[:, 0, 0] == pytest.approx(np.exp(-result.time))
    assert sync_nodes.check({"agents": 2, "plant": Leaky}).figures["gamma"] is None


def test_an_unmodelled_frequency_is_named_and_the_pasted_line_removes_it(cli, tmp_path):
    agents = {
        "r1": {"disturbance": {"noise": 1e-9, "sinusoids": [{"omega": 0.8, "amplitude": 0.05}]}},
        "r2": {},
        "r3": {},
        "r4": {},
    }
    data = integrators(agents=agents, duration=300)
    pasted = yaml.safe_load(
        re.search(r"reject: \{.*\}", cli("simulate", saved(tmp_path, data))[1])[0]
    )
    assert pasted["reject"]["omega"] == pytest.approx([0.8, 3.0], rel=0.02)
    mended = simulated(data | {"controller": data["controller"] | pasted})
    assert final(mended) < 1e-3 * final(simulated(data))
    assert mended.summary["unrejected"] == []


@pytest.mark.parametrize(
    "changes",
    [
        {"disturbance": {"noise": 0.3}},
        {"duration": 12},
        {"duration": 3, "plant": "goodwin", "controller": {}},
        {"controller": {"internal": 0}, "disturbance": {"random": 1}},
    ],
)
def test_noise_transients_and_offsets_are_not_taken_for_a_frequency(changes):
    assert simulated(integrators(duration=120) | changes).summary["unrejected"] == []


def test_runs_are_compared_in_one_table_and_one_plot(cli, tmp_path):
    bags = [write_bag(tmp_path / name, times=(0, 2)) for name in ("_$\\bad{$", "second")]
    code, out, _ = cli("analyze", *bags, "--topics", "/*/pose", "--out", tmp_path / "both")
    assert code == 0
    assert [line.split()[0] for line in out.splitlines()] == ["run", "_$\\bad{$", "second"]
    assert Image.open(tmp_path / "both" / "sync.png").width > 1000


def test_the_plot_has_outputs_over_a_log_error_and_a_short_legend_for_100_agents():
    top, bottom = sync_nodes.plot(simulated(integrators(agents=100, duration=2))).axes
    assert len(top.collections[0].get_segments()) == 100
    assert len(top.get_legend().get_texts()) == 2
    assert bottom.get_yscale() == "log"


def test_robots_get_a_picture_of_their_paths_and_an_animation(cli, tmp_path):
    assert (
        cli("simulate", "formation_swap", "--set", "duration=20", "--out", tmp_path, "--gif")[0]
        == 0
    )
    assert Image.open(tmp_path / "paths.gif").n_frames > 50
    assert Image.open(tmp_path / "paths.png").width > 500


@pytest.mark.sweep
def test_one_command_draws_the_papers_figures(cli, tmp_path):
    assert cli("figures", "--out", tmp_path)[0] == 0
    assert len({file.read_bytes() for file in tmp_path.glob("*.png")}) == 8


def test_an_error_is_one_line_without_a_traceback():
    done = subprocess.run(
        [sys.executable, "-m", "sync_nodes", "check", "goodwin_zerosum"],
        capture_output=True,
        text=True,
    )
    assert (done.returncode, done.stdout) == (2, "")
    assert (
        done.stderr.endswith("did you mean 'goodwin_zero_sum'?\n") and done.stderr.count("\n") == 1
    )
