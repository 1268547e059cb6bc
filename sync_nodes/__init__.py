"""Output synchronization of robot fleets under unknown constant and sinusoidal disturbances.

The names in `__all__` are the whole Python API; every submodule is internal.
"""

from __future__ import annotations

import importlib

TYPE_CHECKING = False
if TYPE_CHECKING:
    from sync_nodes.analysis.result import Result
    from sync_nodes.api import analyze, check, plot, simulate
    from sync_nodes.controller import Controller
    from sync_nodes.design.report import Report
    from sync_nodes.errors import SyncNodesError
    from sync_nodes.plants.base import Plant
    from sync_nodes.ros.fleet import Fleet
    from sync_nodes.scenario.scenario import Scenario, load
    from sync_nodes.sweeps.grid import sweep

__version__ = "0.4.0"
__all__ = [
    "Controller",
    "Fleet",
    "Plant",
    "Report",
    "Result",
    "Scenario",
    "SyncNodesError",
    "analyze",
    "check",
    "load",
    "plot",
    "simulate",
    "sweep",
]

# Imported on first use, so that `--help` and the nodes load only what they need.
_HOMES = {
    "Controller": "controller",
    "Fleet": "ros.fleet",
    "Plant": "plants.base",
    "Report": "design.report",
    "Result": "analysis.result",
    "Scenario": "scenario.scenario",
    "SyncNodesError": "errors",
    "analyze": "api",
    "check": "api",
    "load": "scenario.scenario",
    "plot": "api",
    "simulate": "api",
    "sweep": "sweeps.grid",
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'sync_nodes' has no attribute '{name}'")
    return getattr(importlib.import_module(f"sync_nodes.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
