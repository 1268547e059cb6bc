"""Agents of a release and of today, in one fleet."""

import os
import sys

import pytest

from support.fleets import integrators, saved
from support.lab import entries, says, wait_for
from support.release import check_out

pytestmark = pytest.mark.safety

FLEETS = {
    "integrators": integrators(agents=3, graph="complete", duration=None),
    "robots": {
        "agents": 3,
        "graph": "complete",
        "plant": {"type": "holonomic", "max_speed": 2},
        "formation": "line",
        "controller": {"proportional": 4, "internal": 2.5},
        "reference": {"velocity": [0.1, 0], "pinned": ["r1"]},
    },
}
FLEETS["robots with lag"] = FLEETS["robots"] | {
    "rate": 20,
    "plant": {"type": "holonomic", "max_speed": 1, "lag": 0.1},
    "controller": {"proportional": 0.5, "internal": 0.3},
    "reference": FLEETS["robots"]["reference"] | {"weight": 2},
    "avoidance": {"distance": 0.3},
}


@pytest.mark.parametrize(
    ("release", "fleet", "released"),
    [
        ("0.1.0", "integrators", "r2"),
        pytest.param("0.1.0", "robots", "r1", marks=pytest.mark.sweep),
        pytest.param("0.1.0", "robots", "r2", marks=pytest.mark.sweep),
        pytest.param("0.2.0", "robots with lag", "r1", marks=pytest.mark.sweep),
        pytest.param("0.2.0", "robots with lag", "r2", marks=pytest.mark.sweep),
        ("0.3.0", "robots with lag", "r2"),
        pytest.param("0.3.0", "robots with lag", "r1", marks=pytest.mark.sweep),
        pytest.param("0.3.0", "integrators", "r2", marks=pytest.mark.sweep),
    ],
)
def test_a_released_agent_synchronizes_with_new_ones(lab, release, fleet, released):
    if not (old := check_out(release, lab.folder / "release")):
        pytest.skip("the release's code comes from the git history, which this copy lacks")
    env = {"PYTHONPATH": f"{old}:{os.environ.get('PYTHONPATH', '')}".rstrip(":")}
    where = lab.start(sys.executable, "-c", "import sync_nodes as s; print(s.__file__)", env=env)
    assert where.end() == 0 and str(old) in where.log
    scenario = saved(lab.folder, FLEETS[fleet])
    writer = lab.start(
        sys.executable, "-m", "sync_nodes", "params", scenario, "--out", "params", env=env
    )
    assert writer.end() == 0

    statuses, errors = lab.statuses(), lab.listen("/fleet/sync_error")
    for name in ("r1", "r2", "r3"):
        lab.agent(name, env=env if name == released else None)
    for executable, version in (("injector", None), ("monitor", env)):
        arguments = "--params-file", f"params/{executable}.yaml", "-p", "discovery_timeout:=2"
        lab.node_process(executable, *arguments, env=version)
    says(statuses, "/injector", "running")
    wait_for(lambda: errors[100:] and all(entries(m)["sync_error"] < 1e-4 for m in errors[-50:]))
