# Holonomic robots that form a line in the air.
rate: 20
duration: 60
agents: 3
graph: path
plant: {type: holonomic, dimension: 3, max_speed: 1}
formation: line
controller: {gains: auto}
reference: {position: [0, 0, 1], pinned: [r1]}
disturbance: {random: 0.05}
