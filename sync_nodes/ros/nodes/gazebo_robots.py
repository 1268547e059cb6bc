"""The node that offers Gazebo's robots."""

from sync_nodes.ros.simulator import SimulatorNode


class GazeboRobots(SimulatorNode):
    """A scenario's robots or drones, and their room, in Gazebo."""

    NAME = "gazebo_robots"
    SIMULATOR = "gazebo"


NODE = GazeboRobots
