# Robots with lag and noise, far enough apart that none is ever in another's way.
rate: 10
duration: 4
plant: {type: unicycle, hold: centre, max_speed: 0.2, lag: 0.15, command_delay: 0.04}
world: tb3
controller: {proportional: 0.125, internal: 0.085}
reference: {velocity: [0.1, 0], weight: 4, pinned: [r1]}
avoidance: {distance: 0.3}
safety: {on_fault: stop}
faults: [{type: mute, robot: r2, time: 2.5, until: 3.3}]
agents:
  r1: {initial: [0, 0, 0], offset: [0, 0]}
  r2: {initial: [0.05, 2, 0.3], offset: [0, 2]}
