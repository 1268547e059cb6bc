/r2/agent:
  ros__parameters:
    name: "r2"
    neighbours: ["r1", "r3"]
    weights: [1.0, 1.0, 1.0, 1.0, 1.0, 1.0]
    internal_weights: [1.0, 1.0, 1.0, 1.0, 1.0, 1.0]
    format_version: 1
    rate: 20.0
    duration: 2.0
    lockstep: true
    discovery_timeout: 11.5
    wait_for_monitor: true
    seed: 0
    disturbed: true
    initial: [-0.2343498138644622, 0.07317670118487135, 0.1099111673347884, -1.1015293023980752]
    offset: [0.0, 0.0, 0.0]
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
    network.loss: 0.0
    network.delay: 0.0
    network.jitter: 0.0
    links.ramp: 2.0
    links.max_skew: 0.1
    use_sim_time: false
