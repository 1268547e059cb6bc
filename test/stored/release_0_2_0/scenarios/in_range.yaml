# Double integrators follow whoever is in range, and learn one frequency.
rate: 20
duration: 30
agents: 5
graph: {type: range, radius: 2.5}
plant: {type: double_integrator, dimension: 2}
formation: wedge
controller: {law: observer, reject: {learn: 1}}
reference: {velocity: [0.2, 0], pinned: [r3]}
disturbance: {sinusoids: [{omega: 1.3, amplitude: 0.1}]}
