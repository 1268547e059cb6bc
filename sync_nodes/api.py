"""The functions behind `import sync_nodes`, and behind the command line."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from sync_nodes.analysis.files import through_csv
from sync_nodes.analysis.plant_rehearsal import rehearse_plants
from sync_nodes.analysis.rehearsal import rehearse
from sync_nodes.analysis.result import Outline, Result, gather, is_large
from sync_nodes.control import Array
from sync_nodes.design import check as design
from sync_nodes.design.completion import complete
from sync_nodes.design.report import CANNOT_WORK, Report
from sync_nodes.errors import SettingsError
from sync_nodes.plants.joints import Joints
from sync_nodes.plants.vehicles.base import Vehicle
from sync_nodes.samples import Samples
from sync_nodes.scenario import expansion
from sync_nodes.scenario.robot_model import describe_model
from sync_nodes.scenario.scenario import Scenario, ScenarioLike, as_scenario
from sync_nodes.settings.kinds import Choice, some_of
from sync_nodes.simulation.cost import refuse_if_too_large
from sync_nodes.simulation.fleet import Fleet
from sync_nodes.wire.run import Positions

if TYPE_CHECKING:
    from matplotlib.figure import Figure

OnProgress = Callable[[float], None]


def simulate(
    scenario: ScenarioLike,
    *,
    csv: str | Path | None = None,
    progress: OnProgress | None = None,
    with_inputs: bool = False,
) -> Result:
    """Run a scenario offline, with the same law as the nodes.

    Args:
        csv: a new file for every tick's outputs.
        progress: called now and then with the fraction done.
        with_inputs: the file is to have the inputs, disturbances and estimates too.

    >>> result = simulate(load("goodwin_zero_sum", {"duration": 10}))
    >>> result.outputs.shape
    (501, 4, 1)
    """
    scenario = simulable(scenario)
    fleet = Fleet(scenario, with_control=with_inputs or not is_large(scenario.agents))
    reference = scenario.settings.reference
    warnings = ["offline, the reference ignores its topic"] if reference and reference.topic else []
    if scenario.settings.obstacles and not fleet.physics:
        warnings.append("the floor is empty, and no lidar is simulated; see world.simulator")
    outline = Outline(
        scenario.name,
        scenario.agents,
        scenario.channels,
        scenario.offsets,
        ticks=fleet.steps + 1,
        period=1 / scenario.settings.rate,
        rejected=scenario.model.omega.tolist(),
        facts={"chosen": scenario.choices, "warnings": warnings},
        stopped=expansion.down_at_end(scenario),
        scenery=scenario.scenery,
        contacts=fleet.physics.contacts if fleet.physics else None,
        settings=scenario.to_dict(),
    )
    if isinstance(scenario.plant, Vehicle):
        outline.facts["robot_model"] = describe_model(scenario.settings)
        outline.facts["positions"] = Positions.SIMULATED.value
    if isinstance(scenario.plant, Joints):
        outline.units, outline.facts["positions"] = scenario.plant.units, Positions.SIMULATED.value
    result = _gather(outline, _reporting(fleet.run(), outline.ticks, progress), csv, with_inputs)
    if is_large(scenario.agents):
        result._find_control = partial(_simulate_control, scenario, result.time)
    result.summary["warnings"] += [f"{name}: {text}" for name, text in fleet.swings().items()]
    if blocked := fleet.blocked():
        result.summary["warnings"].append(f"blocked by other robots at the end: {some_of(blocked)}")
    return result


def check(
    scenario: ScenarioLike, *, margin: bool = True, progress: OnProgress | None = None
) -> Report:
    """Say whether a scenario will work: by a linear model, and by a rehearsal.

    `margin=False` skips what is slow: the rehearsal, and the searches for the delay margin and for
    quicker gains.
    """
    scenario = simulable(scenario) if margin else complete(as_scenario(scenario))
    report = design.check(scenario, margin=margin)
    if margin and report.verdict != CANNOT_WORK:
        are_machines = isinstance(scenario.plant, Vehicle | Joints)
        (rehearse if are_machines else rehearse_plants)(scenario, report, progress)
    return report


def analyze(
    bag: str | Path | Sequence[str | Path],
    *,
    topics: str | Sequence[str] = (),
    frames: str | Sequence[str] = (),
    time: str = "header",
    scenario: ScenarioLike | None = None,
    start: float | None = None,
    end: float | None = None,
    csv: str | Path | None = None,
    progress: OnProgress | None = None,
    joints: str | Sequence[str] = (),
    with_inputs: bool = False,
) -> Result:
    """Measure the sync error in a bag, in several that are merged, or in a simulation's folder.

    Args:
        topics: patterns that select one topic an agent; our own bags need none.
        frames: patterns that select one frame of TF an agent.
        joints: the names of the joints to compare; by default, all.
        time: `header` or `recorded`: by which times other people's messages are lined up.
        scenario: where to find offsets, odometry origins and the reference of a foreign bag.
        start, end: the window to look at, in seconds from the first sample.
        csv, progress, with_inputs: as for `simulate`.
    """
    from sync_nodes.bags.fleet import read_fleet
    from sync_nodes.bags.selection import Patterns
    from sync_nodes.bags.simulated import is_simulated, read_simulated
    from sync_nodes.bags.window import Window

    scenario = None if scenario is None else as_scenario(scenario)
    by_header = Choice(options=("header", "recorded")).parse(time, "time") == "header"
    paths = [Path(each) for each in ([bag] if isinstance(bag, str | os.PathLike) else bag)]
    patterns, window, stored = Patterns.of(topics, frames, joints), Window(start, end), None
    if not any(map(is_simulated, paths)):
        outline, blocks = read_fleet(paths, patterns, scenario, window, by_header, progress)
    elif paths[1:] or scenario or any(patterns):
        raise SettingsError("a simulation's folder cannot be merged, selected from or rescored")
    else:
        outline, blocks, stored = read_simulated(paths[0], window)
    result = _gather(outline, blocks, csv, with_inputs)
    if stored and window == Window():  # it rests on every tick, even if not all were stored
        result.summary = stored
    if start is not None:
        result.summary["start"] = float(result.time[0])
    return result


def plot(result: Result, *others: Result) -> Figure:
    """Draw one run's outputs and errors, or several runs side by side."""
    from sync_nodes.analysis import plots

    return plots.plot_comparison([result, *others]) if others else plots.plot_run(result)


def simulable(source: ScenarioLike) -> Scenario:
    """Return a complete scenario, unless it is too large for that to be worth the wait."""
    refuse_if_too_large(scenario := as_scenario(source))
    return complete(scenario)


def _gather(
    outline: Outline, blocks: Iterable[Samples], csv: str | Path | None, with_inputs: bool
) -> Result:
    return gather(outline, through_csv(outline, blocks, Path(csv), with_inputs) if csv else blocks)


def _simulate_control(scenario: Scenario, times: Array) -> Array:
    """Run a large fleet again, now that someone asks for the series that were not kept."""
    blocks = Fleet(scenario, with_control=True).run()
    return np.concatenate(
        [b.control[np.isin(b.time, times)] for b in blocks if b.control is not None]
    )


def _reporting(
    blocks: Iterable[Samples], ticks: int, progress: OnProgress | None
) -> Iterator[Samples]:
    done = 0
    for block in blocks:
        done += len(block.time)
        if progress:
            progress(done / ticks)
        yield block
