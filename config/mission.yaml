# Three drones in RotorPy wait on the ground for orders, as from examples/fly_a_mission.py.
rate: 20
autostart: false
agents: [cf1, cf2, cf3]
formation: {shape: circle, spacing: 1.2}
plant: {type: quadrotor, takeoff_height: 1.0, max_speed: 0.8, lag: 0.08, command_delay: 0.1}
controller: {gains: auto}
reference: {position: [0, 0, 1]}
avoidance: {distance: 0.3}
world: {simulator: rotorpy, pose_noise: 0.001, wind: [1, 0, 0]}
