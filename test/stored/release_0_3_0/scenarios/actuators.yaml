# External integrators, with a key that this release accepted and ignored.
rate: 50
duration: 12
agents: 4
plant: {type: integrator, external: true, max_input: 0.5}
controller: {proportional: 2.5, internal: 1, reject: {omega: [3]}}
reference: {velocity: [0.1], share: true, pinned: [r1]}
disturbance: {random: 0.1}
safety: {motion_tolerance: 0.05}
events: [{time: 4, stop: r3}, {time: 6, start: r3}]
