# Ideal robots cross with avoidance on lossy links, while one of them is stopped for a while.
rate: 20
duration: 30
graph: complete
plant: {type: unicycle, max_speed: 0.5}
controller: {proportional: 0.3, internal: 0.1}
reference: {position: [0, 0], pinned: [r1]}
avoidance: {distance: 0.3}
network: {loss: 0.3}
events: [{time: 2, stop: r2}, {time: 6, start: r2}]
agents:
  r1: {initial: [-1.5, 0, 0], offset: [1.5, 0]}
  r2: {initial: [1.5, 0.1, 3], offset: [-1.5, 0]}
  r3: {initial: [0.1, -1.5, 1], offset: [0, 1.5]}
  r4: {initial: [0, 1.5, -1], offset: [0, -1.5]}
