# Every key that the shipped files leave out, on a linear plant.
duration: 20
seed: 7
agents:
  y: {B: [2, 0.5, 1], zeta: [1, -1, 0.5], disturbance: {noise: 0.01, steps: [{time: 3, size: 0.5}]}}
  n: {leader: true}
  on: {clock_offset: 0}
  no: {offset: [1, 2]}
plant: {type: linear, A: [[-1, 1], [-1, 0]], B: [[1, 0], [0, 1]], C: [[1, 0], [0, 1]], max_input: 3}
graph: [cycle, {type: grid, columns: 2}]
internal_graph: {edges: [[y, n], [n, on, 0.5], [on, no]]}
controller: {proportional: 2, internal: 0.7, reject: {omega: [2]}}
reference: {position: [0.5, 0], pinned: [y]}
links: {timeout: 0.6, ramp: 1, max_skew: 0.2}
