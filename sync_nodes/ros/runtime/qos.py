"""Quality of service, by purpose."""

from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

# Lockstep agents may run this many steps ahead of the monitor; its queues are deeper than that.
LOCKSTEP_WINDOW = 200
LOCKSTEP = QoSProfile(depth=300, durability=DurabilityPolicy.TRANSIENT_LOCAL)

# A resent state is older than the next one, and waiting for it would stall the rest.
STATE = QoSProfile(depth=64, reliability=ReliabilityPolicy.BEST_EFFORT)
# An agent that falls behind must drop old states, or it would never reach the new ones.
NEIGHBOUR = QoSProfile(depth=3, reliability=ReliabilityPolicy.BEST_EFFORT)
# Best effort hears every kind of publisher.
SENSOR = QoSProfile(depth=2, reliability=ReliabilityPolicy.BEST_EFFORT)
# Measurements that wait for the next tick.
MEASURED = QoSProfile(depth=10, reliability=ReliabilityPolicy.BEST_EFFORT)
# Of scans that wait for the next tick, only the newest matters.
NEWEST = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
# Reliable reaches every kind of base; only the newest command matters.
COMMAND = QoSProfile(depth=1)
# Blocks are sent ahead, so an agent that is found late still gets the ones that it needs.
AHEAD = QoSProfile(depth=8, durability=DurabilityPolicy.TRANSIENT_LOCAL)
# Said once, for whoever comes later: static transforms, and changes of shape.
STATIC = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)
PLAIN = QoSProfile(depth=10)
DEEP = QoSProfile(depth=300)
