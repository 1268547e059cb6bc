# Two agents on perfect links, whose messages are kept as they were sent.
rate: 20
duration: 1.5
agents: 2
plant: {type: integrator, dimension: 2}
formation: line
controller: {proportional: 2, internal: 0.5, reject: {omega: [1.0]}}
reference: {velocity: [0.1, 0], pinned: [r1]}
