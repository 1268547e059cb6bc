# The tutorial's three robots: they gather in a triangle, drive round a corner, and park.
rate: 20
duration: 50
agents: 3
graph: complete
formation: {shape: circle, spacing: 1.0}
plant:                   # what the controller is told
  type: unicycle
  hold: centre
  max_speed: 0.26
  max_turn_rate: 1.8
  lag: 0.15
  command_delay: 0.04
world: tb3               # what the simulated robots really do
controller: {gains: auto}
reference: {waypoints: [[0, 0], [2, 0], [2, 2]], speed: 0.15, turn: true, pinned: [r1]}
avoidance: {distance: 0.3}
