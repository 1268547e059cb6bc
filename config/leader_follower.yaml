# Two arms with unequal payloads follow a leader arm; until that is heard, they follow waypoints.
# It needs MuJoCo: pip install mujoco. Publish the leader's JointState on /leader/joint_states.
rate: 100
duration: 20
agents:
  left: {initial: [0, 0], world: {payload: 0.2}}
  right: {initial: [0.3, -0.2], world: {payload: 2}}
plant: {type: joints, joints: [shoulder, elbow], command: position, max_speed: 1, lag: 0.07}
reference:
  topic: leader/joint_states
  message_type: joint_state
  waypoints: [[0.8, -0.6], [-0.3, 1.0], [0.4, 0.4]]
safety: {fence: {min: [-1.5, -2], max: [1.5, 2]}, max_sync_error: 0.05}
world: {simulator: mujoco, machine: arm, pose_noise: 0.0001}
