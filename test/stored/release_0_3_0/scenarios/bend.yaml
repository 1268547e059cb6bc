# A column takes the nearest slots, and bends round a corner.
rate: 10
duration: 6
plant: {type: holonomic, max_speed: 0.5, lag: 0.1}
controller: {proportional: 0.3, internal: 0.1}
formation: {shape: column, spacing: 0.6, assign: nearest}
reference: {waypoints: [[0, 0], [0.6, 0], [0.6, 1]], turn: true, bend: true, weight: 4, pinned: [r1]}
avoidance: {distance: 0.3}
safety: {fence: {min: [-1.2, -1], max: [2, 3]}}
agents:
  r1: {initial: [-0.3, 0.05, 0]}
  r2: {initial: [0.3, 0, 0]}
