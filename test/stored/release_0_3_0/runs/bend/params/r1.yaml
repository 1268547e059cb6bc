/r1/agent:
  ros__parameters:
    name: "r1"
    neighbours: ["r2"]
    weights: [1.0, 1.0]
    internal_weights: [1.0, 1.0]
    format_version: 1
    rate: 10.0
    duration: 6.0
    seed: 0
    plant.type: "holonomic"
    plant.external: false
    plant.command_topic: "cmd_vel"
    plant.enable_stamped_cmd_vel: false
    plant.base_frame: "base_link"
    plant.max_speed: 0.5
    plant.lag: 0.1
    plant.hold: "look_ahead"
    plant.pose_topic: "odom"
    plant.pose_type: "odometry"
    plant.tf_timeout: 5.0
    plant.command_frame: "body"
    plant.dimension: 2
    controller.law: "node"
    controller.reject.constant: true
    controller.reject.learn: 0
    controller.proportional: 0.3
    controller.internal: 0.1
    network.loss: 0.0
    network.delay: 0.0
    network.jitter: 0.0
    links.ramp: 2.0
    links.max_skew: 0.1
    safety.on_fault: "continue"
    safety.fence.min: [-1.2, -1.0]
    safety.fence.max: [2.0, 3.0]
    safety.fence.margin: 0.1
    use_sim_time: false
    lockstep: true
    discovery_timeout: 11.0
    wait_for_monitor: true
    initial: [-0.3, 0.05, 0.0]
    offset: [0.3, 0.0]
    leader: false
    clock_offset: 0.0
    disturbed: true
    input.message_type: "float64"
    input.timeout: 2.0
    reference.waypoints: [0.0, 0.0, 0.6, 0.0, 0.6, 1.0]
    reference.turn: true
    reference.bend: true
    reference.feedforward: false
    reference.weight: 4.0
    reference.message_type: "pose"
    reference.timeout: 0.5
    reference.pinned: true
    avoidance.distance: 0.3
    avoidance.gain: 2.0
    roles: [0.3, 0.0, -0.3, 0.0]
