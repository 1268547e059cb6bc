# Three TurtleBot3 Burgers in your own Gazebo world drive an L, on their wheel odometry.
# See docs/guides/gazebo.md for spawning and bridging them. Run this with --use-sim-time.
rate: 20
graph: {type: complete}
formation: {shape: circle, spacing: 1.0}
plant:
  type: unicycle
  external: true
  hold: centre
  max_speed: 0.2
  max_turn_rate: 1.0
  max_acceleration: 0.3
  max_turn_acceleration: 0.4     # this model's wheels slip above 1.2 rad/s², which spoils its odometry
  lag: 0.02
  command_delay: 0.04
  enable_stamped_cmd_vel: true   # as TurtleBot3's own bridge takes it
controller: {gains: auto, delay_margin: 0.1}
reference: {waypoints: [[0, 0], [1.5, 0], [1.5, 1]], speed: 0.12}
avoidance: {distance: 0.3}
# To avoid obstacles too: obstacles: {radius: 0.11, mount: [-0.032, 0, 0]}
agents:                          # where each robot was spawned: x, y, yaw
  tb1: {odom_origin: [1.0, 0.0, 0.0]}
  tb2: {odom_origin: [0.0, 1.0, 0.0]}
  tb3: {odom_origin: [0.0, -1.0, 0.0]}
