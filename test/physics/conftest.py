"""These tests run on physics that others wrote, and judge by its true poses and its contacts."""

import importlib.util
import os

if not (all(map(importlib.util.find_spec, ("irsim", "rotorpy"))) or os.environ.get("CI")):
    collect_ignore_glob = ["test_*.py"]
