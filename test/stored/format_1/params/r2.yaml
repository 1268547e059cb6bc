/r2/agent:
  ros__parameters:
    name: "r2"
    neighbours: ["r1"]
    weights: [1.0, 1.0]
    internal_weights: [1.0, 1.0]
    format_version: 1
    rate: 20.0
    duration: 1.0
    lockstep: true
    discovery_timeout: 11.0
    wait_for_monitor: true
    seed: 0
    disturbed: true
    initial: [-0.17040876683460188, 0.2656501861355378, 1.3811844633857984]
    offset: [0.0, 0.5]
    leader: false
    clock_offset: 0.0
    plant.type: "unicycle"
    plant.look_ahead: 0.1
    plant.max_turn_rate: 2.0
    plant.max_speed: 0.5
    plant.external: false
    plant.measurement_timeout: 0.5
    plant.pose_topic: "odom"
    plant.pose_type: "odometry"
    plant.max_jump: 0.3
    plant.max_yaw_jump: 1.0
    plant.command_topic: "cmd_vel"
    plant.enable_stamped_cmd_vel: false
    plant.base_frame: "base_link"
    controller.proportional: 2.0
    controller.internal: 0.5
    controller.reject.constant: true
    controller.reject.omega: [1.0]
    input.message_type: "float64"
    input.timeout: 2.0
    network.loss: 0.0
    network.delay: 0.0
    network.jitter: 0.0
    links.ramp: 2.0
    links.max_skew: 0.1
    use_sim_time: false
