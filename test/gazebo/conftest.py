"""These tests need Gazebo; `make gazebo` installs it. In CI its absence is an error."""

import os

import pytest

from sync_nodes import SyncNodesError
from sync_nodes.simulation.gazebo.connection import require_gazebo


@pytest.fixture(autouse=True)
def gazebo():
    try:
        require_gazebo()
    except SyncNodesError:
        if os.environ.get("CI"):
            raise
        pytest.skip("Gazebo is not installed, and `make gazebo` needs micromamba for that")
