"""The sweep itself."""

from __future__ import annotations

import itertools
import math
from collections import deque
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import BrokenExecutor, Executor
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any

from sync_nodes.errors import SettingsError, SyncNodesError
from sync_nodes.scenario.scenario import Scenario, ScenarioLike, as_scenario
from sync_nodes.settings.kinds import suggestion
from sync_nodes.sweeps import results, workers
from sync_nodes.sweeps.journal import Journal
from sync_nodes.sweeps.run import MISHAP, Row, bare

_MOST_RUNS = 1_000_000
_REMARKS = "doubts", "error"


def sweep(
    scenario: ScenarioLike,
    vary: Mapping[str, Iterable[Any]],
    seeds: int | Iterable[int] = 1,
    executor: Executor | None = None,
    *,
    out: str | Path | None = None,
    figure: str = "sync_error.final",
    progress: Callable[[float], None] | None = None,
) -> list[Row]:
    """Simulate every combination of values with every seed, and return a row for each run.

    Args:
        vary: the values to try, by dotted key.
        seeds: the seeds, or how many from 0.
        executor: where to run them; by default on all cores.
        out: a folder for the results. The runs that it holds already are not made again.
        figure: the column that the table and the plot show.
        progress: called with the fraction done.
    """
    scenario = as_scenario(scenario)
    runs = _runs(scenario, vary, seeds)
    with ExitStack() as stack:
        journal = Journal(Path(out), results.FILES, scenario, vary) if out else None
        if journal:
            stack.callback(journal.close)
        found = [(journal and journal.find(changes)) or {} for changes in runs]
        jobs: deque[workers.Job] = deque((k, runs[k]) for k, row in enumerate(found) if not row)
        if executor:
            coming = workers.on_executor(executor, scenario, jobs)
        else:
            coming = workers.on_all_cores(scenario, jobs)
        first = len(runs) - len(jobs) + 1
        try:
            for done, (k, figures) in enumerate(stack.enter_context(closing(coming)), first):
                found[k] = figures
                if not figures.pop(MISHAP, False) and journal:
                    journal.add(runs[k], figures)
                if progress:
                    progress(done / len(runs))
        except BrokenExecutor as error:
            raise SyncNodesError(f"the executor has broken: {error}") from error
    columns = dict.fromkeys(name for row in found for name in row if name not in _REMARKS)
    rows = [changes | columns | row for changes, row in zip(runs, found, strict=True)]
    if columns and figure not in columns:
        raise SettingsError(f"the runs have no figure '{figure}'; {suggestion(figure, columns)}")
    if out:
        results.save(scenario, rows, list(vary), figure, Path(out))
    return rows


def _runs(
    scenario: Scenario, vary: Mapping[str, Iterable[Any]], seeds: int | Iterable[int]
) -> list[Row]:
    """Return each run's changes. Refuse a grid of which no point is a scenario."""
    if "seed" in map(str.lower, vary):
        raise SettingsError("the seed cannot be varied as a key; give the number of seeds")
    axes, seeds = [], bare(seeds)
    for key, values in (
        *vary.items(),
        ("seeds", range(seeds) if isinstance(seeds, int) else seeds),
    ):
        is_list = isinstance(values, Iterable) and not isinstance(values, str | Mapping)
        if not (is_list and (axis := bare(list(itertools.islice(values, _MOST_RUNS + 1))))):
            raise SettingsError(f"a sweep needs one or more values of {key}")
        axes.append(list({repr(value): value for value in axis}.values()))
    if math.prod(map(len, axes)) > _MOST_RUNS:
        raise SettingsError(f"a sweep can have at most {_MOST_RUNS:,} runs")
    refusals = []
    for point in itertools.product(*axes[:-1]):
        try:
            scenario.replace(dict(zip(vary, point, strict=True)))
            break
        except SettingsError as error:
            refusals.append(error)
    else:
        raise refusals[0]
    return [dict(zip([*vary, "seed"], run, strict=True)) for run in itertools.product(*axes)]
