"""Start one agent from its own parameter file, as on a robot."""

from typing import Any

from sync_nodes.deploy import launching
from sync_nodes.scenario.catalogue import config_folder

ARGUMENTS = {
    "namespace": (None, "The agent's namespace. It ends with the agent's name: r1, or lab/r1."),
    "params_file": (str(config_folder() / "params" / "agent.yaml"), "The agent's parameters."),
    "use_sim_time": ("", "Follow /clock. Default: as the parameter file says, else false."),
    "watchdog": (
        "true",
        "For an external robot, also start the node that stops it if the agent dies.",
    ),
}


def generate_launch_description() -> Any:
    return launching.description(ARGUMENTS, launching.agent)
