"""Run the benchmarks that are named, or all: `make bench ONLY="nodes fleets"`."""

import importlib
import os
import sys
import tempfile
from pathlib import Path

NAMES = (
    "simulation",
    "sweeps",
    "bags",
    "control",
    "observer",
    "joints",
    "robots",
    "false_stops",
    "rooms",
    "people",
    "gazebo",
    "vehicles",
    "gathering",
    "flight",
    "air_faults",
    "nodes",
    "scans",
    "fleets",
    "release",
)

os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
os.environ.setdefault("ROS_DOMAIN_ID", "29")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
sys.path.append(str(Path(__file__).parents[1] / "test"))  # for `support`

if unknown := set(sys.argv[1:]) - set(NAMES):
    sys.exit(f"no benchmark is called {min(unknown)}; there are {', '.join(NAMES)}")
for name in sys.argv[1:] or NAMES:
    print(f"\n## {name}", flush=True)
    with tempfile.TemporaryDirectory() as folder:
        importlib.import_module(f"benchmarks.{name}").main(Path(folder))
