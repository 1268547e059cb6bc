"""The releases: their stored files, and their code from the project's history."""

import io
import json
import os
import subprocess
import sys
import tarfile
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
COMMITS = {"0.1.0": "46489df", "0.2.0": "184d889"}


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
