# Three TurtleBot3 Burgers on Jazzy form a triangle and park. Copy this file and edit the origins.
# Bring each robot up in its own namespace: tb1, tb2, tb3.
rate: 20
graph: {type: complete}
formation: {shape: circle, spacing: 1.0}
plant:
  type: unicycle
  external: true
  hold: centre
  max_speed: 0.2         # a Burger's limit is 0.22 m/s, a Waffle's 0.26
  max_turn_rate: 1.8     # 2.84 and 1.82 rad/s
  max_acceleration: 0.5
  lag: 0.15              # these two are estimates, and may be 30% off
  command_delay: 0.04
  enable_stamped_cmd_vel: true   # Jazzy's bringup takes TwistStamped
world: tb3               # what `check` and `simulate` take the robots to be
controller:
  gains: auto
  delay_margin: 0.2      # for Wi-Fi
# For a joystick, replace position with: topic: cmd_vel, message_type: twist
reference: {position: [0, 0], pinned: [tb1]}
avoidance: {distance: 0.3}
agents:                  # where each robot stood when its bringup started: x, y, yaw
  tb1: {odom_origin: [1.0, 0.0, 0.0]}
  tb2: {odom_origin: [0.0, 1.0, 0.0]}
  tb3: {odom_origin: [0.0, -1.0, 0.0]}
