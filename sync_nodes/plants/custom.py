"""Loading a user's own plant class."""

from __future__ import annotations

import importlib
import runpy
from collections.abc import Mapping
from typing import Any

import numpy as np

from sync_nodes.errors import SettingsError
from sync_nodes.plants.base import Plant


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
        x, u = np.ones((5, plant.states)), np.zeros((5, len(plant.channels)))
        shapes = np.shape(plant.derivative(x, u)), np.shape(plant.output(x))
    except SettingsError:
        raise
    except Exception as error:  # the user's code may raise anything
        raise SettingsError(f"{where} failed: {type(error).__name__}: {error}") from error
    if shapes != (x.shape, u.shape):
        raise SettingsError(
            f"tried on 5 rows, {name}.derivative and .output must return the shapes {x.shape} and "
            f"{u.shape}, not {shapes[0]} and {shapes[1]}"
        )
    return plant
