# Two drones take off, fly a leg in a breeze, and land.
rate: 25
duration: 20
plant: {type: quadrotor, lag: 0.08, command_delay: 0.1, takeoff_height: 0.8}
world: {lag: 0.16, pose_noise: 0.001, pose_delay: 0.02, command_delay: 0.02}
controller: {law: observer, proportional: 0.25, momentum: 0, damping: 1, bandwidth: 4}
reference: {waypoints: [[0, 0, 0.8], [1, 0, 1]], weight: 4, pinned: [r1]}
disturbance: {constant: [0.05, 0.02, 0]}
avoidance: {distance: 0.3}
events: [{time: 10, land: true}]
agents:
  r1: {initial: [0, -0.5, 0, 0], offset: [0, -0.5, 0]}
  r2: {initial: [0, 0.5, 0, 1], offset: [0, 0.5, 0]}
