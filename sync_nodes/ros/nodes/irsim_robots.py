"""The node that offers IR-SIM's robots."""

from sync_nodes.ros.simulator import SimulatorNode


class IrsimRobots(SimulatorNode):
    """A scenario's robots and room in IR-SIM. Obstacles, faults and winds wait for the run."""

    NAME = "irsim_robots"
    SIMULATOR = "irsim"


NODE = IrsimRobots
