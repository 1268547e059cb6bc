/r1/agent:
  ros__parameters:
    name: "r1"
    neighbours: ["r2"]
    weights: [1.0, 1.0, 1.0]
    internal_weights: [1.0, 1.0, 1.0]
    format_version: 1
    rate: 20.0
    duration: 2.0
    lockstep: true
    discovery_timeout: 11.5
    wait_for_monitor: true
    seed: 0
    disturbed: true
    initial: [-0.20012554458554105, -0.8908902820993008, -0.17040876683460188, -2.884313981772247]
    offset: [0.0, -1.0, 0.0]
    leader: false
    clock_offset: 0.0
    plant.type: "holonomic"
    plant.dimension: 3
    plant.max_speed: 1.0
    plant.external: false
    plant.measurement_timeout: 0.5
    plant.pose_topic: "odom"
    plant.pose_type: "odometry"
    plant.max_jump: 0.3
    plant.max_yaw_jump: 1.0
    plant.command_topic: "cmd_vel"
    plant.enable_stamped_cmd_vel: false
    plant.base_frame: "base_link"
    controller.proportional: 6.54
    controller.internal: 3.3
    controller.B: [1.0]
    controller.reject.constant: true
    input.message_type: "float64"
    input.timeout: 2.0
    reference.pinned: true
    reference.position: [0.0, 0.0, 1.0]
    reference.feedforward: false
    reference.message_type: "pose"
    reference.timeout: 0.5
    network.loss: 0.0
    network.delay: 0.0
    network.jitter: 0.0
    links.ramp: 2.0
    links.max_skew: 0.1
    use_sim_time: false
