# Four TurtleBot-sized robots in IR-SIM cross a cluttered room, form a column for a door, and
# spread out again. It needs the irsim extra.
rate: 20
duration: 120
agents:
  r1: {initial: [0.0, -0.9, 0]}
  r2: {initial: [0.0, -0.3, 0]}
  r3: {initial: [0.0, 0.3, 0]}
  r4: {initial: [0.0, 0.9, 0]}
formation: {shape: line, spacing: 0.6}
plant: {type: unicycle, hold: centre, max_speed: 0.22, max_turn_rate: 2.8, lag: 0.15, command_delay: 0.04}
controller: {gains: auto}
reference: {waypoints: [[0, 0], [4.8, 0], [9, 0], [9, 2.4], [9, 4.5]], turn: true, bend: true}
events:
  - {waypoint: 1, formation: column}   # before the door
  - {waypoint: 3, formation: {shape: grid, spacing: 0.8}}
avoidance: {distance: 0.25}
obstacles: {radius: 0.1}
world:
  preset: tb3
  simulator: irsim
  obstacles:   # x, y, length, width
    - [1.8, 0.95, 0.4, 0.4]
    - {box: [2.7, -1.0, 0.5, 0.3], yaw: 0.5}
    - {circle: [3.6, 0.1, 0.12]}
    - [7.8, -1.4, 0.15, 2.1]   # the wall with the door
    - [7.8, 1.4, 0.15, 2.1]
