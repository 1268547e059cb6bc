/tb1/agent:
  ros__parameters:
    name: "tb1"
    neighbours: ["tb2", "tb3"]
    weights: [1.0, 1.0, 1.0, 1.0]
    internal_weights: [1.0, 1.0, 1.0, 1.0]
    format_version: 1
    rate: 20.0
    lockstep: false
    discovery_timeout: 11.5
    wait_for_monitor: true
    seed: 0
    disturbed: false
    initial: [0.3772247246040849, 0.10910971790069911, 3.0962700530160783]
    offset: [0.577350269189626, -7.401486830834377e-17]
    leader: false
    odom_origin: [1.0, 0.0, 0.0]
    clock_offset: 0.0
    plant.type: "unicycle"
    plant.look_ahead: 0.1
    plant.max_turn_rate: 1.8
    plant.max_speed: 0.2
    plant.external: true
    plant.measurement_timeout: 0.5
    plant.pose_topic: "odom"
    plant.pose_type: "odometry"
    plant.max_jump: 0.3
    plant.max_yaw_jump: 1.0
    plant.command_topic: "cmd_vel"
    plant.enable_stamped_cmd_vel: true
    plant.base_frame: "base_link"
    controller.proportional: 1.72
    controller.internal: 0.902
    controller.B: [1.0]
    controller.reject.constant: true
    input.message_type: "float64"
    input.timeout: 2.0
    reference.pinned: true
    reference.position: [0.0, 0.0]
    reference.feedforward: false
    reference.message_type: "pose"
    reference.timeout: 0.5
    avoidance.distance: 0.3
    avoidance.margin: 0.1
    avoidance.gain: 2.0
    network.loss: 0.0
    network.delay: 0.0
    network.jitter: 0.0
    links.ramp: 2.0
    links.max_skew: 0.1
    use_sim_time: false
