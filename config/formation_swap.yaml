# Six robots cross to the opposite slots of a hexagon without touching, and park.
rate: 20
duration: 60
graph: {type: cycle}
plant: {type: unicycle, hold: centre, max_speed: 0.5, max_turn_rate: 2.8, lag: 0.15, command_delay: 0.04}
world: tb3
formation: {shape: circle, spacing: 1.5}
controller: {gains: auto}
reference: {position: [0, 0], pinned: [r1, r4]}
avoidance: {distance: 0.3}
agents:
  r1: {initial: [-1.5, 0.0, 0.0]}
  r2: {initial: [-0.75, -1.3, 1.0]}
  r3: {initial: [0.75, -1.3, 2.0]}
  r4: {initial: [1.5, 0.0, 3.0]}
  r5: {initial: [0.75, 1.3, -2.0]}
  r6: {initial: [-0.75, 1.3, -1.0]}
