# A one-way ring of noisy integrators, whose pinned agent dies.
rate: 20
duration: 20
agents: 6
graph: {type: cycle, directed: true}
plant: {type: integrator, noise: 0.001}
controller: {law: observer, reject: {omega: [1.0]}}
reference: {velocity: [0.1], feedforward: true, pinned: [r1]}
disturbance: {random: 0.1}
events: [{time: 10, stop: r1}]
