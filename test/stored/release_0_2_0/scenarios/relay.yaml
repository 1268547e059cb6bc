# Integrators pass a route on over lossy links. Each of its two pinned agents leaves and returns.
rate: 20
duration: 40
agents: 7
plant: {type: integrator, dimension: 2, max_input: 1}
formation: circle
controller: {law: observer, proportional: 0.8, momentum: 0, damping: 1, bandwidth: 3}
reference: {waypoints: [[0, 0], [4, 0], [4, 4]], turn: true, pinned: [r1, r4]}
disturbance: {random: 0.05}
network: {loss: 0.3, delay: 0.02, jitter: 0.08}
events:
  - {time: 4, stop: r1}
  - {time: 9, start: r1}
  - {time: 12, stop: r4}
  - {time: 12.3, start: r4}
  - {time: 16, stop: r6}
  - {time: 19, start: r6}
  - {time: 22, formation: line}
