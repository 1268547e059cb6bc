"""Loading a user's own plant class."""

from __future__ import annotations

import importlib
import inspect
import runpy
import traceback
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from sync_nodes.control import Array, Matrices
from sync_nodes.errors import SettingsError
from sync_nodes.plants.base import Plant
from sync_nodes.plants.settings import GenericSettings, PlantSettings
from sync_nodes.settings.kinds import REQUIRED, Argument, Map, Text
from sync_nodes.settings.section import key

_NUDGE = 1e-5


class CustomSettings(GenericSettings):
    type: str = key(
        Text("Your own class.", REQUIRED, r".+:\w+", "FILE.py:Class or package.module:Class")
    )
    parameters: dict[str, Any] = key(
        Map("Keyword arguments for the class.", {}, Text(pattern=r"\w+"), item=Argument())
    )

    def unlimited(self) -> Plant:
        return _Wrapped(load_plant(self.type, self.parameters))


class _Wrapped(Plant):
    """Keeps the names that a user's class chooses apart from those that we add to `Plant`."""

    def __init__(self, own: Plant) -> None:
        self._own = own
        self.states, self.channels, self.gamma = own.states, own.channels, own.gamma

    def output(self, x: Array) -> Array:
        return self._own.output(x)

    def step(self, x: Array, command: Array, disturbance: Array, period: float) -> Array:
        return self._own.step(x, command, disturbance, period)

    def linearized(self, period: float) -> Matrices | None:
        """Take central differences about x = 0, u = 0. All that is left counts as a disturbance."""
        n, nudges = self.states, _NUDGE * np.eye(self.states + len(self.channels))

        def after(points: Array) -> Array:
            x, u = points[:, :n], points[:, n:]
            return np.hstack([self.step(x, u, 0 * u, period), self.output(x)])

        with np.errstate(all="ignore"):
            slopes = (after(nudges) - after(-nudges)).T / (2 * _NUDGE)
        is_finite = np.isfinite(slopes).all()
        return (slopes[:n, :n], slopes[:n, n:], slopes[n:, :n]) if is_finite else None

    def random_state(self, rng: np.random.Generator, offsets: Array) -> Array:
        return self._own.random_state(rng, offsets)


def load_plant(where: str, parameters: Mapping[str, Any]) -> Plant:
    """Build the class named by `package.module:Class` or `file.py:Class`, and try it once."""
    source, _, name = where.rpartition(":")
    try:
        if source.endswith(".py"):
            found = runpy.run_path(source)
        else:
            found = vars(importlib.import_module(source))
        kind = found.get(name)
        if not (isinstance(kind, type) and issubclass(kind, Plant)):
            raise SettingsError(f"{source} has no subclass of sync_nodes.Plant called {name}")
        plant = kind(**parameters)
        if isinstance(plant.channels, int | str):
            raise SettingsError(f'{name}.channels must hold a name for each output, like ("y",)')
        channels = list(plant.channels)
        if len(set(channels)) < len(channels) or any(
            str(c).startswith("offset.") for c in channels
        ):
            raise SettingsError(f"{name}.channels must differ, and none may start with 'offset.'")
        x, u = np.ones((5, plant.states)), np.zeros((5, len(plant.channels)))
        shapes = np.shape(plant.derivative(x, u)), np.shape(plant.output(x))
    except SettingsError:
        raise
    except Exception as error:  # the user's code may raise anything
        file = Path(source).name if source.endswith(".py") else f"{source.rpartition('.')[2]}.py"
        own = [
            f for f in traceback.extract_tb(error.__traceback__) if Path(f.filename).name == file
        ]
        place = f" in line {own[-1].lineno}" if own else ""
        raise SettingsError(f"{where} failed{place}: {type(error).__name__}: {error}") from error
    if shapes != (x.shape, u.shape):
        raise SettingsError(
            f"tried on 5 rows, {name}.derivative and .output must return the shapes {x.shape} and "
            f"{u.shape}, not {shapes[0]} and {shapes[1]}"
        )
    return plant


def anchored(plant: PlantSettings, folder: Path) -> PlantSettings:
    """Make the path of a user's plant file absolute; it is written relative to its scenario."""
    source, _, name = plant.type.rpartition(":")
    if not source.endswith(".py"):
        return plant
    return replace(plant, type=f"{(folder / source).resolve()}:{name}")


def code_of(plant: PlantSettings) -> bytes:
    """Return something that changes when the code of a user's plant does."""
    source, _, name = plant.type.rpartition(":")
    if not source or source.endswith(".py"):
        return Path(source).read_bytes() if source else b""
    # A script's or a notebook's own text may change for other reasons, so only its class counts.
    members = inspect.getmembers(getattr(importlib.import_module(source), name))
    codes = (each.__code__ for _, each in members if inspect.isfunction(each))
    numbers = int | float
    values = [(key, each) for key, each in members if isinstance(each, numbers)]
    steps = [
        (c.co_code, c.co_names, [k for k in c.co_consts if isinstance(k, numbers)]) for c in codes
    ]
    return repr((values, steps)).encode()
