# Five robots in gusts of unknown frequency follow a route, turn, and go from circle to wedge.
rate: 20
duration: 100
formation: {shape: circle, spacing: 1.0}
plant: {type: unicycle, hold: centre, max_speed: 0.4, max_turn_rate: 2.8, lag: 0.15, command_delay: 0.04}
world: tb3
controller: {law: observer, reject: {learn: 1}}
reference: {waypoints: [[0, 0], [8, 0], [8, 6]], speed: 0.18, turn: true, pinned: [r1]}
events: [{time: 60, formation: {shape: wedge, spacing: 1.0}}]
avoidance: {distance: 0.3}
agents:
  r1:
    disturbance: {constant: [0.02, -0.02], sinusoids: [{omega: 0.7, amplitude: [0.03, 0.02], phase: [0, 1]}]}
  r2:
    disturbance: {constant: [-0.02, 0.02], sinusoids: [{omega: 1.1, amplitude: [0.02, 0.04], phase: [1, 2]}]}
  r3:
    disturbance: {constant: [0.01, 0.03], sinusoids: [{omega: 0.9, amplitude: [0.04, 0.02], phase: [2, 3]}]}
  r4:
    disturbance: {constant: [-0.03, -0.01], sinusoids: [{omega: 1.3, amplitude: [0.02, 0.03], phase: [3, 4]}]}
  r5:
    disturbance: {constant: [0.02, -0.03], sinusoids: [{omega: 0.6, amplitude: [0.03, 0.03], phase: [4, 5]}]}
