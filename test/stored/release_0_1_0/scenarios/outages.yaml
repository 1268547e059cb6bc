# Adaptive integrators behind a moving reference, with loss and a restart.
rate: 20
duration: 8
agents: 3
graph: complete
plant: {type: integrator, dimension: 2, max_input: 2}
formation: {shape: wedge, spacing: 0.5}
controller: {internal: 0.4, adaptive: {alpha: 0.5, beta: 0.1, dead_zone: 0.001}, reject: {omega: [1.5]}}
reference: {velocity: [0.1, 0], feedforward: true, pinned: [r1]}
disturbance: {random: 0.2}
network: {loss: 0.2, delay: 0.02, jitter: 0.05}
events: [{time: 2, stop: r2}, {time: 4, start: r2}]
