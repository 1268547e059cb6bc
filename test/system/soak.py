"""Live runs at full length, which take too long for every change."""

import signal
import time

import pytest
import yaml

import sync_nodes
from support.fleets import two_frequencies
from support.lab import wait_for
from sync_nodes.scenario.catalogue import find_scenario


def test_memory_stays_flat_through_ten_minutes_of_faults(lab):
    data = yaml.safe_load(find_scenario("lossy_ring").read_text()) | {"duration": None}
    data["events"] = [
        {"time": t + late, kind: "r3"}
        for t in range(20, 600, 40)
        for kind, late in (("stop", 0), ("start", 10))
    ]
    run = lab.run(data)
    wait_for(lambda: "t = " in run.log)
    nodes = {
        name: run.member(f"{name}.yaml")
        for name in ("monitor", "injector", "r1", "r2", "r3", "r4", "r5")
    }
    run.member("r6.yaml").kill()
    sizes = []
    for _ in range(10):  # each minute: one agent is restarted and killed, and another is paused
        restarted = lab.node_process(
            "agent", "-r", "__ns:=/r6", "--params-file", "out/params/r6.yaml"
        )
        time.sleep(30)
        nodes["r2"].send_signal(signal.SIGSTOP)
        time.sleep(3)
        nodes["r2"].send_signal(signal.SIGCONT)
        restarted.kill()
        time.sleep(27)
        sizes.append({name: node.memory_full_info().uss / 2**20 for name, node in nodes.items()})
    for name in nodes:
        print(name, *(f"{minute[name]:.1f}" for minute in sizes), "MB")
    assert max(sizes[-1][name] - sizes[1][name] for name in nodes) < 2


def test_the_lossy_ring_converges_live(lab):
    assert lab.run("lossy_ring").wait(400) == 0
    print("lossy_ring:", lab.summary()["sync_error"])
    assert lab.summary()["sync_error"]["final"] < 1e-6


@pytest.mark.parametrize(
    "scenario", ["average_paper", "average_50hz", two_frequencies()], ids=["paper", "50 Hz", "two"]
)
def test_averaging_is_exact_in_lockstep(lab, scenario):
    assert lab.run(scenario, "--lockstep").wait(600) == 0
    print("from the true average:", lab.summary()["average_error"])
    assert lab.summary()["average_error"]["final"] < 1e-6
    offline = (
        sync_nodes.load(scenario) if isinstance(scenario, str) else sync_nodes.Scenario(scenario)
    )
    assert sync_nodes.analyze(lab.folder / "out").outputs == pytest.approx(
        sync_nodes.simulate(offline).outputs, abs=1e-9
    )
