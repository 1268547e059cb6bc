"""Random sequences of faults for machines with joints, judged by their true positions."""

import random

import numpy as np

from support.joint_bench import (
    WATCHDOG,
    JointBench,
    arms,
    jacks,
    lift,
    links,
    motors,
    spindles,
)

FAULTS = "jam", "mute", "frozen", "kill", "cut", "cut one way", "disable", "weak"


def stopping_distance(scenario):
    """At the top speed: until silence is noticed or the watchdog acts, and the command arrives."""
    plant = scenario.settings.plant
    return max(plant.max_speed) * (WATCHDOG + max(plant.lag) + 2 * max(plant.command_delay))


def run_sequence(seed):
    """Return what went wrong, the widest difference as a share of its bound, and the travel."""
    draw = random.Random(seed)
    law = {"controller__law": draw.choice(["node", "observer"])}
    kind = draw.choice(["lift", "lift", "arms", "motors"])
    if kind == "lift":
        ends = {
            "reference__waypoints": [[0.5], [-1], [2]],
            "safety__fence": {"min": 0.1, "max": 0.5},
        }
        scenario, rigs = lift(**law, **ends), jacks()
    elif kind == "arms":
        scenario, rigs = arms(**law, reference__waypoints=[[3, -3], [-3, 3], [0, 0]]), links()
    else:
        scenario, rigs = motors(**law, safety__max_sync_error=0.5), spindles()
    bench, done = JointBench(scenario, rigs, noise=1e-5 * (seed % 2), seed=seed).enable(), []
    for _ in range(3):
        bench.run(draw.uniform(0.2, 5))
        fault, name = draw.choice(FAULTS), draw.choice(list(rigs))
        done.append(f"{fault} {name} at {bench.time:.2f}")
        _cause(bench, fault, name)
        bench.run(draw.uniform(0.1, 2.5))
        _repair(bench)
    bench.run(3)
    safety, truths = scenario.settings.safety, bench.last()
    share = bench.apart() / (safety.max_sync_error + stopping_distance(scenario))
    flaws = [f"they parted by {share:.2f} of the bound"] * bool(share > 1)
    if (fence := safety.fence) and ((truths < fence.min) | (truths > fence.max)).any():
        flaws.append(f"a joint left its range: {truths.min():.4f} to {truths.max():.4f}")
    if any(a.status()["state"] != "driving" for a in bench.agents.values()):
        flaws.append(
            f"it did not go on after the repair: {[a.status() for a in bench.agents.values()]}"
        )
    travel = np.abs(np.diff(truths, axis=0)).sum(axis=0).max() / max(
        scenario.settings.plant.max_speed
    )
    return [f"{kind}, {law}, {done}: {flaw}" for flaw in flaws], share, travel


def _cause(bench, fault, name):
    rig, others = bench.rigs[name], [each for each in bench.rigs if each != name]
    if fault == "jam":
        rig.jammed = True
    elif fault == "weak" and not rig.takes_position:
        rig.top_speed = 0.5 * max(bench.scenario.settings.plant.max_speed)
    elif fault.startswith("cut"):
        bench.cut |= {(name, other) for other in others}
        bench.cut |= {(other, name) for other in others if fault == "cut"}
    elif fault == "disable":
        bench.agents[name].enable(False)
    elif fault != "weak":
        getattr(bench, {"kill": "killed"}.get(fault, fault)).add(name)


def _repair(bench):
    bench.enable(False).run(0.5)
    for name in bench.killed:
        bench.agents[name] = bench.new_agent(name)
    for rig in bench.rigs.values():
        rig.jammed, rig.top_speed = False, np.inf
    for each in (bench.mute, bench.frozen, bench.killed, bench.cut):
        each.clear()
    bench.run(1).enable()
