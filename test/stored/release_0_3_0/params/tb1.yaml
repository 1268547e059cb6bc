/tb1/agent:
  ros__parameters:
    name: "tb1"
    neighbours: ["tb2", "tb3"]
    weights: [1.0, 1.0, 1.0, 1.0]
    internal_weights: [1.0, 1.0, 1.0, 1.0]
    format_version: 1
    rate: 20.0
    seed: 0
    plant.type: "unicycle"
    plant.external: true
    plant.command_topic: "cmd_vel"
    plant.enable_stamped_cmd_vel: true
    plant.base_frame: "base_link"
    plant.max_speed: 0.2
    plant.max_acceleration: 0.5
    plant.lag: 0.15
    plant.command_delay: 0.04
    plant.hold: "centre"
    plant.pose_topic: "odom"
    plant.pose_type: "odometry"
    plant.tf_timeout: 5.0
    plant.command_frame: "body"
    plant.look_ahead: 0.1
    plant.max_turn_rate: 1.8
    plant.reverse: true
    controller.law: "node"
    controller.reject.constant: true
    controller.reject.learn: 0
    controller.proportional: 0.125
    controller.internal: 0.0889
    controller.B: [1.0]
    world.preset: "tb3"
    network.loss: 0.0
    network.delay: 0.0
    network.jitter: 0.0
    links.ramp: 2.0
    links.max_skew: 0.1
    safety.on_fault: "continue"
    use_sim_time: false
    lockstep: false
    discovery_timeout: 11.5
    wait_for_monitor: true
    initial: [1.0, 0.0, 0.0]
    offset: [0.577350269189626, -7.401486830834377e-17]
    leader: false
    odom_origin: [1.0, 0.0, 0.0]
    clock_offset: 0.0
    disturbed: false
    input.message_type: "float64"
    input.timeout: 2.0
    reference.position: [0.0, 0.0]
    reference.turn: false
    reference.bend: false
    reference.feedforward: false
    reference.weight: 4.0
    reference.message_type: "pose"
    reference.timeout: 0.5
    reference.pinned: true
    avoidance.distance: 0.3
    avoidance.gain: 2.0
