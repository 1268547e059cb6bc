# The offline baseline, on plants that get their command a tick late.
duration: 20
agents: 5
plant: {type: integrator, external: true}
controller: {law: edge, gains: auto, delay_margin: 0.1, linear_range: 0.1}
disturbance: {random: 0.2}
disturb_external: true
