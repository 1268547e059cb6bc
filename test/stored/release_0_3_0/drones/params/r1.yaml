/r1/agent:
  ros__parameters:
    name: "r1"
    neighbours: ["r2"]
    weights: [1.0, 1.0, 1.0]
    internal_weights: [1.0, 1.0, 1.0]
    format_version: 1
    rate: 25.0
    duration: 20.0
    seed: 0
    plant.type: "quadrotor"
    plant.external: true
    plant.command_topic: "mavros/setpoint_raw/local"
    plant.enable_stamped_cmd_vel: false
    plant.base_frame: "base_link"
    plant.max_speed: 0.5
    plant.lag: 0.08
    plant.command_delay: 0.1
    plant.hold: "look_ahead"
    plant.park_within: 0.0
    plant.pose_topic: "mavros/local_position/pose"
    plant.pose_type: "pose"
    plant.tf_timeout: 5.0
    plant.command_frame: "world"
    plant.autopilot: "mavros"
    plant.takeoff_height: 0.8
    plant.vertical_speed: 0.3
    plant.hold_timeout: 30.0
    plant.battery_topic: "mavros/battery"
    plant.min_battery: 0.2
    controller.law: "observer"
    controller.reject.constant: true
    controller.reject.learn: 0
    controller.proportional: 0.25
    controller.momentum: 0.0
    controller.damping: 1.0
    controller.bandwidth: 4.0
    world.lag: 0.16
    world.command_delay: 0.02
    world.pose_delay: 0.02
    world.pose_noise: 0.001
    network.loss: 0.0
    network.delay: 0.0
    network.jitter: 0.0
    links.ramp: 2.0
    links.max_skew: 0.1
    safety.on_fault: "continue"
    use_sim_time: false
    lockstep: false
    discovery_timeout: 11.0
    wait_for_monitor: true
    initial: [0.0, -0.5, 0.0, 0.0]
    offset: [0.0, -0.5, 0.0]
    leader: false
    clock_offset: 0.0
    disturbed: false
    input.message_type: "float64"
    input.timeout: 2.0
    reference.waypoints: [0.0, 0.0, 0.8, 1.0, 0.0, 1.0]
    reference.turn: false
    reference.bend: false
    reference.feedforward: false
    reference.weight: 4.0
    reference.message_type: "pose"
    reference.timeout: 0.5
    reference.pinned: true
    avoidance.distance: 0.3
    avoidance.gain: 2.0
    land_at: [10.0]
