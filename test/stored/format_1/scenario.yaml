# With the files beside it, a run as format 1 stored it. Never regenerate them.
rate: 20
duration: 1
agents: 2
plant: {type: unicycle}
formation: line
reference: {velocity: [0.1, 0], pinned: [r1]}
controller: {proportional: 2, internal: 0.5, reject: {omega: [1.0]}}
disturbance: {random: 0.05}
