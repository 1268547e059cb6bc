"""The releases: their stored files, and their code from the project's history."""

import io
import json
import os
import subprocess
import sys
import tarfile
from pathlib import Path

import numpy as np
import pytest

import sync_nodes

ROOT = Path(__file__).parents[2]
COMMITS = {"0.1.0": "46489df", "0.2.0": "184d889", "0.3.0": "420601d"}


def folder_of(release):
    return ROOT / "test" / "stored" / f"release_{release.replace('.', '_')}"


def stored(release, name):
    return json.loads((folder_of(release) / name).read_text())


def released_scenario(release, name):
    return folder_of(release) / "scenarios" / f"{name}.yaml"


def check_out(release, folder):
    """Write a release's files into a folder; None if this copy has no history."""
    archive = subprocess.run(["git", "-C", ROOT, "archive", COMMITS[release]], capture_output=True)
    if archive.returncode:
        return None
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extraction_filter = getattr(tarfile, "data_filter", None)
        files.extractall(folder)
    return folder


_RUN = """
import json, sys, sync_nodes
result, report = sync_nodes.simulate(sys.argv[1]), sync_nodes.check(sys.argv[1]).to_dict()
outputs = result.outputs[json.loads(sys.argv[2])].tolist()
print(json.dumps({"summary": result.summary, "outputs": outputs, "check": report}))
assert sync_nodes.__version__ == sys.argv[3]
"""


def run_by_the_release(release, name, ticks, folder):
    """Return what the release's code makes of one of its scenarios, as in its stored results."""
    if not check_out(release, folder):
        pytest.skip("the release's code comes from the git history, which this copy lacks")
    command = [sys.executable, "-c", _RUN, released_scenario(release, name), str(ticks), release]
    env = os.environ | {"PYTHONPATH": str(folder)}
    return json.loads(subprocess.check_output(command, cwd=folder, env=env))


def assert_kept(now, then, where="", rel=1e-6):
    """Everything in `then` is still there, with the same value. There may be more keys."""
    if isinstance(then, dict):
        for key, value in then.items():
            assert key in now, f"{where}.{key} is gone"
            assert_kept(now[key], value, f"{where}.{key}", rel)
    elif isinstance(then, list):
        assert len(now) == len(then), where
        for k, (new, old) in enumerate(zip(now, then, strict=True)):
            assert_kept(new, old, f"{where}[{k}]", rel)
    else:
        assert now == (pytest.approx(then, rel=rel, abs=1e-9) if type(then) is float else then), (
            where
        )


def assert_same_flight_or_drive(name, tolerance):
    """A scenario of 0.3.0 passes the same places, with the same stops, verdict and gains."""
    then, scenario = stored("0.3.0", f"results/{name}.json"), released_scenario("0.3.0", name)
    result = sync_nodes.simulate(scenario)
    # A drone lifts two ticks later than in 0.3.0, when the others have confirmed its take-off.
    delays = (0, 2) if "type: quadrotor" in scenario.read_text() else (0,)
    ticks = [np.minimum(np.array(then["ticks"]) + k, len(result.outputs) - 1) for k in delays]
    gaps = [abs(result.outputs[each] - then["outputs"]).max(axis=(1, 2)) for each in ticks]
    assert np.min(gaps, axis=0).max() <= tolerance
    assert set(then["summary"]) <= set(result.summary) and not result.summary["warnings"]
    now, released = (
        sorted((stop["agent"], stop["reason"]) for stop in summary["robots"]["stops"])
        for summary in (result.summary, then["summary"])
    )
    assert now == released
    report = sync_nodes.check(scenario, margin=False).to_dict()
    assert_kept(report["chosen"], then["check"]["chosen"], "chosen", 1e-6)
    assert report["verdict"] == then["check"]["verdict"]
