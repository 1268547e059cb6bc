/r1/agent:
  ros__parameters:
    name: "r1"
    neighbours: ["r2"]
    weights: [1.0, 1.0]
    internal_weights: [1.0, 1.0]
    format_version: 1
    rate: 10.0
    duration: 4.0
    seed: 0
    plant.type: "unicycle"
    plant.external: false
    plant.measurement_timeout: 0.5
    plant.command_topic: "cmd_vel"
    plant.enable_stamped_cmd_vel: false
    plant.base_frame: "base_link"
    plant.max_speed: 0.2
    plant.lag: 0.15
    plant.command_delay: 0.04
    plant.hold: "centre"
    plant.park_within: 0.012
    plant.pose_topic: "odom"
    plant.pose_type: "odometry"
    plant.tf_timeout: 5.0
    plant.command_frame: "body"
    plant.max_jump: 0.3
    plant.max_yaw_jump: 1.0
    plant.look_ahead: 0.1
    plant.max_turn_rate: 2.0
    plant.reverse: true
    controller.law: "node"
    controller.reject.constant: true
    controller.reject.learn: 0
    controller.proportional: 0.125
    controller.internal: 0.085
    world.preset: "tb3"
    network.loss: 0.0
    network.delay: 0.0
    network.jitter: 0.0
    links.ramp: 2.0
    links.max_skew: 0.1
    safety.on_fault: "stop"
    safety.motion_tolerance: 0.08
    use_sim_time: false
    lockstep: true
    discovery_timeout: 11.0
    wait_for_monitor: true
    initial: [0.0, 0.0, 0.0]
    offset: [0.0, 0.0]
    leader: false
    clock_offset: 0.0
    disturbed: true
    input.message_type: "float64"
    input.timeout: 2.0
    reference.velocity: [0.1, 0.0]
    reference.turn: false
    reference.feedforward: false
    reference.weight: 4.0
    reference.max_lead: 0.25
    reference.message_type: "pose"
    reference.timeout: 0.5
    reference.pinned: true
    avoidance.distance: 0.3
    avoidance.margin: 0.1
    avoidance.gain: 2.0
