# Three Crazyflies take off, fly a route in gusts, change from a circle to a line, and land.
# No agent is told the gusts' frequency. It needs RotorPy: pip install 'rotorpy~=3.0'
rate: 50
duration: 55
agents: [cf1, cf2, cf3]
formation: {shape: circle, spacing: 1.2}
plant: {type: quadrotor, takeoff_height: 1.0, max_speed: 0.8, lag: 0.08, command_delay: 0.1}
controller: {law: observer, reject: {learn: 1}}
reference:
  waypoints: [[0, 0, 1], [2, 0, 1.5], [2, 2, 1.5], [0, 2, 1]]
  speed: 0.3
  pinned: [cf1]
avoidance: {distance: 0.3}
events:
  - {time: 26, formation: line}
  - {time: 44, land: true}
world:
  simulator: rotorpy
  pose_noise: 0.001
  pose_delay: 0.02
  command_delay: 0.02
  wind:
    constant: [1.8, 0.9, 0]
    sinusoids: [{omega: 1.2, amplitude: [0.9, 0.45, 0]}]
    turbulence: 0.3
