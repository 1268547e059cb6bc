# Six differential-drive robots hold a moving hexagon in gusting wind.
rate: 20
duration: 120
graph: {type: cycle}
plant: {type: unicycle, hold: centre, max_speed: 0.5, max_turn_rate: 2.8, lag: 0.15, command_delay: 0.04}
world: tb3
controller:
  gains: auto
  reject: {constant: true, omega: [1.0]}
reference: {position: [0, 0], velocity: [0.15, 0], pinned: [r1, r4]}
agents:
  r1:
    initial: [1.5, 0.0, 0.5]
    offset: [1.0, 0.0]
    disturbance: {constant: [0.04, -0.02], sinusoids: [{omega: 1.0, amplitude: [0.03, 0.01], phase: 0.0}]}
  r2:
    initial: [0.75, 1.3, -2.0]
    offset: [0.5, 0.866]
    disturbance: {constant: [-0.03, 0.05], sinusoids: [{omega: 1.0, amplitude: [0.02, 0.04], phase: 1.0}]}
  r3:
    initial: [-0.75, 1.3, 3.0]
    offset: [-0.5, 0.866]
    disturbance: {constant: [0.01, 0.03], sinusoids: [{omega: 1.0, amplitude: [0.05, 0.02], phase: 2.0}]}
  r4:
    initial: [-1.5, 0.0, 1.0]
    offset: [-1.0, 0.0]
    disturbance: {constant: [-0.05, -0.01], sinusoids: [{omega: 1.0, amplitude: [0.01, 0.03], phase: 3.0}]}
  r5:
    initial: [-0.75, -1.3, -0.7]
    offset: [-0.5, -0.866]
    disturbance: {constant: [0.02, -0.04], sinusoids: [{omega: 1.0, amplitude: [0.04, 0.05], phase: 4.0}]}
  r6:
    initial: [0.75, -1.3, 2.2]
    offset: [0.5, -0.866]
    disturbance: {constant: [0.03, 0.02], sinusoids: [{omega: 1.0, amplitude: [0.02, 0.01], phase: 5.0}]}
