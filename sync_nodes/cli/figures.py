"""The paper's simulation figures, drawn from the shipped scenarios."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

from matplotlib.figure import Figure

from sync_nodes import api, folders
from sync_nodes.analysis.plots import side_legend
from sync_nodes.control.signals import Signals
from sync_nodes.scenario import expansion
from sync_nodes.scenario.scenario import Scenario, load

_GOODWIN = ("uncoupled", "proportional", "disturbed", "internal_model", "zero_sum", "leader")
_INPUT_SECONDS = 20


def draw_all(folder: Path) -> Iterator[Path]:
    """Draw the six Goodwin figures and the two of averaging, yielding each file."""
    runs = {f"goodwin_{name}.png": load(f"goodwin_{name}") for name in _GOODWIN}
    runs["average_estimates.png"] = average = load("average_paper", {"duration": 40})
    folders.claim(folder, [*runs, "average_inputs.png"])
    for name, scenario in runs.items():
        api.plot(api.simulate(scenario)).savefig(folder / name, dpi=110)
        yield folder / name
    _inputs(average).savefig(folder / "average_inputs.png", dpi=110, bbox_inches="tight")
    yield folder / "average_inputs.png"


def _inputs(scenario: Scenario) -> Figure:
    rate = scenario.settings.rate
    signals = Signals(expansion.inputs(scenario), 1, rate, 0)
    values = signals.sample(0, int(_INPUT_SECONDS * rate))[..., 0]
    time = [step / rate for step in range(len(values))]
    figure = Figure(figsize=(8, 3.5))
    axis = figure.subplots()
    for name, signal in zip(scenario.agents, values.T, strict=True):
        axis.plot(time, signal, lw=1.2, label=name)
    axis.plot(time, values.mean(axis=1), "k--", label="average")
    axis.set(xlabel="time (s)", ylabel="input", xlim=(0, _INPUT_SECONDS))
    axis.set_title(f"{scenario.name}: inputs", loc="left")
    side_legend(axis)
    return figure
