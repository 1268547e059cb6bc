# Two robots change places through a third, over a lossy radio and inside a fence.
rate: 10
duration: 25
plant: {type: unicycle, hold: centre, max_speed: 0.3, lag: 0.15, command_delay: 0.04}
world: tb3
network: {loss: 0.2}
controller: {proportional: 0.125, internal: 0.085}
reference: {position: [0, 0], weight: 4, pinned: [r1]}
avoidance: {distance: 0.3}
safety: {fence: {min: [-2, -2], max: [2, 2]}}
agents:
  r1: {initial: [-1, 0, 0], offset: [1, 0]}
  r2: {initial: [0, 0.05, 1], offset: [0, 0]}
  r3: {initial: [1, 0, 3], offset: [-1, 0], type: holonomic}
