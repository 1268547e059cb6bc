"""Reading the folder that `simulate` has written, as if it were a bag."""

from __future__ import annotations

import json
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from sync_nodes import folders
from sync_nodes.analysis.result import Outline
from sync_nodes.analysis.series import samples_of
from sync_nodes.bags.window import Window
from sync_nodes.errors import BagError
from sync_nodes.samples import Samples
from sync_nodes.scenario.room import Scenery

_FACTS = "chosen", "robot_model", "positions", "learnt"


def is_simulated(path: Path) -> bool:
    return (path / folders.SAMPLES).is_file()


def read_simulated(path: Path, window: Window) -> tuple[Outline, Iterator[Samples], dict[str, Any]]:
    """Return the outline and the samples in a window, and the summary of the whole run."""
    try:
        with np.load(path / folders.SAMPLES, allow_pickle=False) as file:
            series = dict(file)
        summary, settings = json.loads(series.pop("about").item())
        slots, time = series.pop("slots"), series["time"]
        period = float(time[1] - time[0]) if len(time) > 1 else 1.0
        span = window.ticks(0, len(time) - 1, 1 / period, len(time))
        samples = samples_of({name: each[span.start : span.stop] for name, each in series.items()})
        name, agents, channels = (summary[key] for key in ("name", "agents", "channels"))
        outline = Outline(name, agents, channels, slots, len(span), period, summary["rejected"])
    except (OSError, ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile) as error:
        raise BagError(f"{path / folders.SAMPLES} is damaged: {error}") from error
    outline.facts = {key: summary[key] for key in _FACTS if key in summary}
    outline.settings, outline.scenery = settings, Scenery.from_stored(settings)
    outline.stopped, outline.is_whole = summary["missing"], window.end is None
    joints = summary.get("joints", {}).get("widest_difference", {})
    outline.units = [each["unit"] for each in joints.values()]
    outline.contacts = window.of(summary.get("robots", {}).get("contacts"))
    return outline, iter([samples]), summary
