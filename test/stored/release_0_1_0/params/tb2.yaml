/tb2/agent:
  ros__parameters:
    name: "tb2"
    neighbours: ["tb1", "tb3"]
    weights: [1.0, 1.0, 1.0, 1.0]
    internal_weights: [1.0, 1.0, 1.0, 1.0]
    format_version: 1
    rate: 20.0
    lockstep: false
    discovery_timeout: 11.5
    wait_for_monitor: true
    seed: 0
    disturbed: false
    initial: [-0.45908390142941463, 0.2656501861355378, -2.944956791577159]
    offset: [-0.28867513459481275, 0.5]
    leader: false
    odom_origin: [0.0, 1.0, 0.0]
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
    avoidance.distance: 0.3
    avoidance.margin: 0.1
    avoidance.gain: 2.0
    network.loss: 0.0
    network.delay: 0.0
    network.jitter: 0.0
    links.ramp: 2.0
    links.max_skew: 0.1
    use_sim_time: false
