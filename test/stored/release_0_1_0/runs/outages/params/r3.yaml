/r3/agent:
  ros__parameters:
    name: "r3"
    neighbours: ["r1", "r2"]
    weights: [1.0, 1.0, 1.0, 1.0]
    internal_weights: [1.0, 1.0, 1.0, 1.0]
    format_version: 1
    rate: 20.0
    duration: 8.0
    lockstep: true
    discovery_timeout: 11.5
    wait_for_monitor: true
    seed: 0
    disturbed: true
    initial: [0.2927068047394854, 0.4396446693391536]
    offset: [-0.11785113019775792, 0.35355339059327373]
    leader: false
    clock_offset: 0.0
    plant.type: "integrator"
    plant.dimension: 2
    plant.max_input: 2.0
    plant.external: false
    plant.measurement_timeout: 0.5
    plant.measurement_topic: "measurement"
    plant.command_topic: "command"
    plant.message_type: "float64_multi_array"
    controller.internal: 0.4
    controller.reject.constant: true
    controller.reject.omega: [1.5]
    controller.adaptive.alpha: 0.5
    controller.adaptive.beta: 0.1
    controller.adaptive.cap: 0.26
    controller.adaptive.dead_zone: 0.001
    input.message_type: "float64"
    input.timeout: 2.0
    reference.pinned: false
    reference.velocity: [0.1, 0.0]
    reference.feedforward: true
    reference.message_type: "pose"
    reference.timeout: 0.5
    network.loss: 0.2
    network.delay: 0.02
    network.jitter: 0.05
    links.ramp: 2.0
    links.max_skew: 0.1
    use_sim_time: false
