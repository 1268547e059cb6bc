# A user's own nonlinear plant: pendulums that swing as one under unequal torques.
rate: 50
duration: 120
agents: 4
graph: {type: cycle}
plant: {type: "pendulum.py:Pendulum", parameters: {stiffness: 1.0, damping: 0.1}}
controller:
  proportional: 3
  internal: 1
  reject: {constant: true, omega: [2.0]}
disturbance: {random: 0.3}
