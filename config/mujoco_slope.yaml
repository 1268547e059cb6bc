# Four MuJoCo robots with unequal wheels hold a square while they drive up a slope.
#   pip install mujoco
#   export ROS_AUTOMATIC_DISCOVERY_RANGE=LOCALHOST
#   mujoco_robots &
#   sync-nodes run mujoco_slope --use-sim-time
rate: 50
duration: 60
agents: 4
graph: {type: cycle}
formation: {shape: circle, spacing: 1.0}
plant:
  type: unicycle
  external: true
  hold: centre
  lag: 0.05
  command_delay: 0.01
  max_speed: 0.4
  max_turn_rate: 2.8
  pose_topic: pose
  pose_type: pose
  frame: map
controller: {gains: auto}
reference: {position: [0, 0], velocity: [0.15, 0], pinned: [r1]}
avoidance: {distance: 0.25}
autostart: true   # simulated robots hurt nobody
