import os

os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ["SYNC_NODES_DEBUG"] = "1"  # show every traceback, and every warning of NumPy
os.environ["ROS_PYTHON_CHECK_FIELDS"] = "1"  # as Humble always does
os.environ.update(DISPLAY="", WAYLAND_DISPLAY="")  # no simulator is to open a window
if os.environ.get("ROS_DISTRO") == "humble":
    os.environ["ROS_LOCALHOST_ONLY"] = "1"

import pytest


@pytest.fixture
def lab(tmp_path):
    """A ROS domain of this test's own, with a way to start processes and to listen in."""
    from support.lab import Lab

    with Lab(tmp_path) as opened:
        yield opened


@pytest.fixture
def cli(capsys):
    """Run `sync-nodes` in this process; give its exit code, output and errors."""
    from sync_nodes.cli.main import main

    def run(*arguments):
        code = main([str(argument) for argument in arguments])
        return code, *capsys.readouterr()

    return run
