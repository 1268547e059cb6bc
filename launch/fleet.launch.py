"""Start a scenario's whole fleet: its agents, the injector and the monitor."""

from typing import Any

from sync_nodes.deploy import launching

ARGUMENTS = {
    "scenario": (None, "A scenario file, or the name of a shipped one."),
    "out": ("", "A folder for the bag, the summary and the plot. Default: a new one under runs/."),
    "namespace": ("", "A namespace for the whole fleet."),
    "use_sim_time": ("false", "Follow /clock."),
    "duration": ("", "Seconds to run, instead of the scenario's."),
    "processes": ("", "Spread the agents over this many processes."),
    "lockstep": ("false", "Advance as fast as messages flow, deterministically."),
    "storage": ("mcap", "The bag's format: mcap or sqlite3."),
    "gif": ("false", "Also draw an animation of the paths."),
    "network": ("false", "Let a simulated fleet be seen from other machines."),
    "force": ("false", "Start even a scenario that cannot work."),
}


def generate_launch_description() -> Any:
    return launching.description(ARGUMENTS, launching.fleet)
