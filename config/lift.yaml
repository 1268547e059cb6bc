# Three columns with unequal loads raise and lower a platform, and keep it level.
# It needs MuJoCo: pip install mujoco. For a real lift, see docs/guides/joints.md.
duration: 40
agents:
  left: {initial: [0.10], world: {payload: 5}}
  middle: {initial: [0.13], world: {payload: 20}}
  right: {initial: [0.11], world: {payload: 12}}
plant: {type: joints, joints: [height], prismatic: [height], max_speed: 0.1}
controller: {reject: {omega: [3]}}
reference: {waypoints: [[0.8], [0.3]], speed: 0.05}
safety: {fence: {min: [0], max: [1]}, max_sync_error: 0.01}
disturbance: {random: 0.005}  # a load that varies at 3 rad/s, as the speed that it costs
world: {simulator: mujoco, machine: column, pose_noise: 0.00001}
