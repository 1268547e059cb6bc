"""Limits, and kinds of setting that many sections use."""

from sync_nodes.settings.kinds import NAME_PATTERN, Number, Text, Whole

FORMAT_VERSION = 1
MAX_AGENTS = 100_000
MAX_ONE_WAY = 1_000  # agents
MAX_EDGES = 500_000
MAX_CHANNELS = 64
MAX_FREQUENCIES = 32
MAX_HISTORY = 20_000  # ticks

NAME = Text(
    pattern=rf"(?=.{{1,100}}$){NAME_PATTERN}",
    rule="a ROS name (a letter, then letters, digits and single underscores, like robot_1)",
)
TOPIC = Text(pattern=r"/?[A-Za-z_]\w*(/[A-Za-z_]\w*)*", rule="a topic name")
JOINT = Text(pattern=r"\S{1,200}", rule="a joint's name, without spaces")
JOINT_TYPES = ("joint_state", "joint_trajectory")
POSE_TYPES = ("odometry", "pose", "pose_with_covariance", "transform")
VALUE_TYPES = ("float64", "float64_multi_array")
NOT_NEGATIVE = Number(low=0)

VERSION = Whole("The format of this file.", FORMAT_VERSION, low=1, high=FORMAT_VERSION)
DURATION = Number("Seconds to run. Omit it to run until stopped.", above=0, high=1e9)
SEED = Whole("Seeds all randomness.", 0, low=0, high=2**53)


def resolved(topic: str, namespace: str) -> str:
    """Return a topic's name under a namespace, unless it is absolute."""
    return topic if topic.startswith("/") else f"{namespace}/{topic}"
