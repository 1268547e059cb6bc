# Unequal pendulums of your own, for either law; the scenario to sweep.
#   sync-nodes sweep unequal_pendulums --vary controller.law=node,observer \
#       --vary network.loss=0,0.3,0.6,0.8 --seeds 3 --out study
rate: 25
duration: 60
graph: {type: cycle}
plant: {type: "pendulum.py:Pendulum", parameters: {stiffness: 1.0, damping: 0.5}, noise: 0.0001}
agents:
  r1: {plant: {parameters: {stiffness: 0.8}}}
  r2: {plant: {parameters: {stiffness: 1.2}}}
  r3: {plant: {parameters: {damping: 0.7}}}
  r4: {}
controller:
  proportional: 1.5
  reject: {constant: true, omega: [2.0]}
disturbance: {random: 0.3}
