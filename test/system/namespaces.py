"""Four hosts on a network that really loses packets. Needs root, iproute2 and nftables.

The hosts and their switch are network namespaces made here; nothing leaves them.
"""

import contextlib
import json
import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

import sync_nodes
from support.fleets import integrators
from support.floor import ring, with_usual_gains
from support.lab import wait_for

NAMES = ["r1", "r2", "r3", "r4"]
# Shared memory would carry the messages around the network under test.
ON_THE_NETWORK = {
    "ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET",
    "ROS_LOCALHOST_ONLY": None,
    "FASTDDS_BUILTIN_TRANSPORTS": "UDPv4",
}


def space(name):
    return f"sync{os.getpid()}{name}"


def inside(name):
    return ["ip", "netns", "exec", space(name)]


def run(name, command):
    subprocess.run([*inside(name), *command.split()], check=True)


@pytest.fixture
def network():
    assert os.geteuid() == 0 and shutil.which("nft"), "run as root, with nftables installed"
    with contextlib.ExitStack() as undo:
        for name in ("hub", *NAMES):
            subprocess.run(["ip", "netns", "add", space(name)], check=True)
            undo.callback(subprocess.run, ["ip", "netns", "delete", space(name)])
            run(name, "ip link set lo up")
        run("hub", "ip link add switch up type bridge mcast_snooping 0")
        run("hub", "ip address add 10.77.0.100/24 dev switch")
        for number, name in enumerate(NAMES, 1):
            run(
                "hub",
                f"ip link add {name} up master switch type veth peer name wifi netns {space(name)}",
            )
            run(name, f"ip address add 10.77.0.{number}/24 dev wifi")
            run(name, "ip link set wifi up")
            run(name, "nft add table ip air")
            for chain in ("loss", "wall"):
                run(name, f"nft add chain ip air {chain} {{ type filter hook input priority 0 ; }}")
            run(name, "nft add rule ip air loss iifname wifi numgen random mod 100 < 30 drop")
        yield


def test_four_hosts_synchronize_through_loss_and_a_partition_that_heals(network, lab):
    agents = {
        name: {
            "disturbance": {
                "constant": 0.1 * k,
                "sinusoids": [{"omega": 3, "amplitude": 0.2, "phase": k}],
            }
        }
        for k, name in enumerate(NAMES)
    }
    lab.write_params(integrators(agents=agents, duration=None))
    for name in NAMES:  # each host pushes its own robot, so that the pushes are not lost as well
        signal = agents[name]["disturbance"]
        rules = [f"agents:=[{name}]", f"disturbance.{name}.constant:={signal['constant']}"]
        rules += [
            f"disturbance.{name}.{key}:={value}" for key, value in signal["sinusoids"][0].items()
        ]
        words = [word for rule in rules for word in ("-p", rule)]
        lab.node_process(
            "injector",
            "-r",
            f"__node:=injector_{name}",
            *words,
            prefix=inside(name),
            env=ON_THE_NETWORK,
        )
        lab.agent(name, prefix=inside(name), env=ON_THE_NETWORK)
    monitor = lab.node_process(
        "monitor",
        "--params-file",
        "params/monitor.yaml",
        "-p",
        "out:=out",
        prefix=inside("hub"),
        env=ON_THE_NETWORK,
    )

    def apart(*groups):
        """The largest spread within each group, over the bag's last two seconds."""
        time.sleep(1)
        with contextlib.suppress(sync_nodes.SyncNodesError):
            recent = sync_nodes.analyze(lab.folder / "out").outputs[-105:-5, :, 0]
            if len(recent) == 100 and np.isnan(recent).mean() < 0.05:
                return max(np.nanmax(np.ptp(recent[:, group], axis=1)) for group in groups)
        return np.nan

    everyone, start = [0, 1, 2, 3], time.monotonic()
    wait_for(lambda: apart(everyone) < 1e-6, "synchrony", 180)
    print(f"\nwithin 1e-6 after {time.monotonic() - start:.0f} s")
    for name, others in zip(
        NAMES, ("3-10.77.0.4", "3-10.77.0.4", "1-10.77.0.2", "1-10.77.0.2"), strict=True
    ):
        run(name, f"nft add rule ip air wall ip saddr 10.77.0.{others} drop")
    wait_for(lambda: apart(everyone) > 6 and apart([0, 1], [2, 3]) < 1e-6, "two fleets", 180)
    print(f"partitioned: each half within 1e-6, the halves {apart(everyone):.1f} apart")
    for name in NAMES:
        run(name, "nft flush chain ip air wall")
    start = time.monotonic()
    wait_for(lambda: apart(everyone) < 1e-6, "the merge", 180)
    print(f"merged to within 1e-6 after {time.monotonic() - start:.0f} s")

    monitor.terminate()
    assert monitor.end() == 0
    losses = []
    for message in lab.recorded("/diagnostics")[-60:]:
        losses += [
            float(v.value)
            for s in message.status
            for v in s.values
            if v.key == "loss" and v.value != "unknown"
        ]
    print(f"the links report {np.mean(losses):.1%} loss")
    assert np.mean(losses) == pytest.approx(0.3, abs=0.05)


def test_two_robots_that_are_about_to_meet_stop_when_their_link_is_cut_and_then_pass(network, lab):
    """Each host runs an agent and its base, which writes down where it truly is."""
    starts = {"r1": [-1.5, 0, 0], "r2": [0, 1.5, 0], "r3": [1.5, 0, 3.14], "r4": [0, -1.5, 0]}
    slots = {"r1": [1.5, 0], "r2": [0, 1.5], "r3": [-1.5, 0], "r4": [0, -1.5]}
    data = with_usual_gains(ring(count=4, duration=None, autostart=True, plant={"external": True}))
    data["agents"] = {name: {"offset": slot} for name, slot in slots.items()}
    data["reference"] = {"position": [0, 0], "pinned": ["r2"], "weight": 4}
    lab.write_params(data | {"formation": None})
    base = Path(__file__).with_name("logging_base.py")
    for name, start in starts.items():
        command = sys.executable, base, name, lab.folder / f"{name}.path", *map(str, start)
        lab.start(*inside(name), *command, env=ON_THE_NETWORK)
    agents = {name: lab.agent(name, prefix=inside(name), env=ON_THE_NETWORK) for name in NAMES}

    def path(name):
        """Rows of the time, x and y."""
        file = lab.folder / f"{name}.path"
        lines = file.read_text().split("\n")[:-1] if file.exists() else []
        return np.array([[0, *starts[name][:2]], *map(json.loads, lines)])

    def gap():
        return np.linalg.norm(path("r1")[-1, 1:] - path("r3")[-1, 1:])

    wait_for(lambda: gap() < 1.3, "the two to come close", 120)
    run("r1", "nft add rule ip air wall ip saddr 10.77.0.3 drop")
    run("r3", "nft add rule ip air wall ip saddr 10.77.0.1 drop")
    for name, other in (("r1", "r3"), ("r3", "r1")):
        said = f"no two-way contact with {other}"
        wait_for(lambda name=name, said=said: said in agents[name].log, "a stop")
    stopped_at, since = gap(), time.time()
    wait_for(lambda: path("r1")[-1, 0] > since + 10, "ten seconds")
    assert gap() == pytest.approx(stopped_at, abs=1e-3)
    for name in NAMES:
        run(name, "nft flush chain ip air wall")
    wait_for(
        lambda: all(np.allclose(path(n)[-1, 1:], slots[n], atol=0.05) for n in NAMES), "slots", 120
    )
    first, third = path("r1"), path("r3")
    apart = [first[:, k] - np.interp(first[:, 0], third[:, 0], third[:, k]) for k in (1, 2)]
    print(
        f"\ncut at 1.3 m, stood {stopped_at:.2f} m apart, passed at {np.hypot(*apart).min():.2f} m"
    )
    assert np.hypot(*apart).min() > 0.3
