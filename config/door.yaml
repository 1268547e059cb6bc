# Three robots in IR-SIM wait for orders before a door, as from examples/through_the_door.py.
rate: 20
autostart: false
agents:
  r1: {initial: [0.0, -0.6, 0]}
  r2: {initial: [0.0, 0.0, 0]}
  r3: {initial: [0.0, 0.6, 0]}
formation: {shape: line, spacing: 0.6}
plant: {type: holonomic, max_speed: 0.5, lag: 0.15, command_delay: 0.04}
controller: {gains: auto}
reference: {position: [0, 0]}
avoidance: {distance: 0.25}
obstacles: {radius: 0.1}
safety: {fence: {min: [-2, -2], max: [4, 2]}}
world: {preset: good, simulator: irsim, obstacles: [[1.2, -1.2, 0.1, 1.6], [1.2, 1.2, 0.1, 1.6]]}
