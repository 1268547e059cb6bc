"""Robots of simple shapes, driven by Gazebo's own plugins. Their topics start with a `prefix`."""

from __future__ import annotations

import math

from sync_nodes.scenario.parameters import AgentSettings
from sync_nodes.scenario.room import Lidar
from sync_nodes.simulation.gazebo import sdf
from sync_nodes.simulation.gazebo.sdf import at, element, values
from sync_nodes.simulation.simulator import radius_of

_BLUE, _BLACK = (0.1, 0.4, 0.8, 1), (0.1, 0.1, 0.1, 1)
_SLIPPERY = values(mu=0, mu2=0)

# A ground robot, in units of its radius.
_WHEEL, _HALF_TRACK, _MECANUM_CORNER = 0.3, 0.65, 0.48
_DECK, _SCAN_HEIGHT = 0.8, 1.6
_MASS = 100.0  # kg for each square metre of its radius squared

# A multicopter that is as wide as a Crazyflie.
_DRONE_MASS, _GYRATION, _ARM, _DRONE_RADIUS = 0.2, 0.04, 0.04, 0.065
_HOVER_SPEED, _TORQUE_ARM = 1000.0, 0.02  # rad/s of a rotor; m of its torque over its thrust
_VELOCITY_LOOP, _ATTITUDE_LOOP, _YAW_LOOP = 6.0, 25.0, 8.0  # rad/s
_DRAG = 0.3  # 1/s, by which the rotors feel the wind


def robot(member: AgentSettings, prefix: str, lidar: Lidar) -> str:
    """Return the contents of a model. Its origin is on the floor, under its centre."""
    if member.flies:
        base, parts = _multicopter(prefix)
        height = 0.06
    else:
        radius = radius_of(member)
        base, parts = (_differential if member.vehicle().steers else _mecanum)(radius)
        height = _SCAN_HEIGHT * radius
        # A little more often than each tick, or rounding would put every message one step late.
        topics = values(topic=f"{prefix}/cmd_vel", odom_topic=f"{prefix}/odom")
        topics += values(odom_publish_frequency=1.0001 * member.rate)
        parts = parts.replace("</plugin>", f"{topics}</plugin>")
    bumper = values(always_on=1, contact=values(collision="body", topic=f"{prefix}/contacts"))
    base += element("sensor", bumper, name="bumper", type="contact")
    if member.obstacles:
        base += _lidar(member.obstacles.mount or [0, 0, 0], height, prefix, lidar)
    return element("link", base, name="base") + parts


def first_ray_and_step(lidar: Lidar) -> tuple[float, float]:
    return -lidar.span / 2, lidar.span / (lidar.rays - 1)


def _lidar(mount: list[float], height: float, prefix: str, lidar: Lidar) -> str:
    """Of another robot it sees only the lidar's own housing, as on a TurtleBot."""
    (x, y, yaw), (first, _) = mount, first_ray_and_step(lidar)
    rays = values(horizontal=values(samples=lidar.rays, min_angle=first, max_angle=-first))
    reach = values(min=max(lidar.range_min, 0.04), max=lidar.range_max)
    keys = values(always_on=1, update_rate=lidar.rate, topic=f"{prefix}/scan")
    keys += at(x, y, height, yaw) + values(lidar=values(scan=rays, range=reach))
    housing = sdf.visual("lidar", sdf.cylinder(0.03, 0.05), at(x, y, height), _BLACK)
    return element("sensor", keys, name="lidar", type="gpu_lidar") + housing


def _chassis(radius: float, behind: float = 0.0) -> str:
    shape, place = sdf.cylinder(radius, _DECK * radius), at(z=(_WHEEL + _DECK / 2) * radius)
    mass = sdf.inertial(_MASS * radius**2, radius / 2, at(-behind, 0, _WHEEL * radius))
    return mass + sdf.collision("body", shape, place) + sdf.visual("body", shape, place, _BLUE)


def _wheel(name: str, x: float, y: float, radius: float, friction: str) -> str:
    """`radius` is the robot's. The wheel turns about its own z, as friction's direction needs."""
    size, pose = _WHEEL * radius, (x, y, _WHEEL * radius, -math.pi / 2, 0, 0)
    body = sdf.inertial(0.05 * _MASS * radius**2, size / 2) + values(pose=pose)
    body += sdf.collision("tyre", sdf.sphere(size), "", friction)
    body += sdf.visual("tyre", sdf.cylinder(size, size / 2), "", _BLACK)
    return element("link", body, name=name) + sdf.hinge(name)


def _differential(radius: float) -> tuple[str, str]:
    """It leans on its rear caster. The front one is just off the floor, for braking."""
    base, caster = _chassis(radius, 0.15 * radius), 0.1 * radius
    for name, x, z in (("rear", -0.8 * radius, caster), ("front", 0.8 * radius, 1.05 * caster)):
        base += sdf.collision(name, sdf.sphere(caster), at(x, 0, z), _SLIPPERY)
    side, grip = _HALF_TRACK * radius, values(mu=1, mu2=1)
    wheels = _wheel("left", 0, side, radius, grip) + _wheel("right", 0, -side, radius, grip)
    keys = values(left_joint="left-joint", right_joint="right-joint")
    keys += values(wheel_separation=2 * side, wheel_radius=_WHEEL * radius)
    return base, wheels + sdf.system("diff-drive", "DiffDrive", keys)


def _mecanum(radius: float) -> tuple[str, str]:
    """A wheel grips only along its rollers' axes, which lie at 45° to the base."""
    corner, wheels = _MECANUM_CORNER * radius, ""
    keys = values(wheel_separation=2 * corner, wheelbase=2 * corner, wheel_radius=_WHEEL * radius)
    for end, x in (("front", 1), ("back", -1)):
        for side, y in (("left", 1), ("right", -1)):
            name = f"{end}_{side}"
            rollers = element("fdir1", f"1 {-x * y} 0", **{"gz:expressed_in": "base"})
            wheels += _wheel(name, x * corner, y * corner, radius, values(mu=1, mu2=0) + rollers)
            keys += element(f"{name}_joint", f"{name}-joint")
    return _chassis(radius), wheels + sdf.system("mecanum-drive", "MecanumDrive", keys)


def _multicopter(prefix: str) -> tuple[str, str]:
    """It stands on a foot, so that its body touches the ground only in a crash."""
    shape, place = sdf.cylinder(_DRONE_RADIUS, 0.02), at(z=0.02)
    base = sdf.inertial(_DRONE_MASS, _GYRATION, place) + sdf.collision("body", shape, place)
    base += sdf.collision("foot", sdf.box(0.09, 0.09, 0.01), at(z=0.005))
    base += sdf.visual("body", sdf.box(2 * _ARM, 2 * _ARM, 0.02), place, _BLUE)
    thrust = _DRONE_MASS * 9.8 / (4 * _HOVER_SPEED**2)
    parts = rotors = ""
    for k, (x, y) in enumerate(((1, 1), (-1, 1), (-1, -1), (1, -1))):
        name, spin = f"rotor{k}", -x * y
        blade = sdf.visual("blade", sdf.box(0.05, 0.006, 0.002), "", _BLACK)
        body = at(x * _ARM, y * _ARM, 0.032) + sdf.inertial(1e-4, 0.01) + blade
        parts += element("link", body, name=name) + sdf.hinge(name)
        shared = values(jointName=f"{name}-joint", momentConstant=_TORQUE_ARM)
        motor = values(
            robotNamespace=prefix,
            commandSubTopic="rotors",
            linkName=name,
            actuator_number=k,
            motorType="velocity",
            turningDirection="ccw" if spin > 0 else "cw",
            motorConstant=thrust,
            maxRotVelocity=1.6 * _HOVER_SPEED,
            timeConstantUp=0.01,
            timeConstantDown=0.01,
            rotorDragCoefficient=_DRAG * _DRONE_MASS / (4 * _HOVER_SPEED),
            rollingMomentCoefficient=0,
            rotorVelocitySlowdownSim=50,
        )
        parts += sdf.system("multicopter-motor-model", "MulticopterMotorModel", shared, motor)
        rotors += values(rotor=shared + values(forceConstant=thrust, direction=spin))
    moment, loops = _DRONE_MASS * _GYRATION**2, (_ATTITUDE_LOOP, _ATTITUDE_LOOP, _YAW_LOOP)
    control = values(
        robotNamespace=prefix,
        commandSubTopic="cmd_vel",
        enableSubTopic="enable",
        comLinkName="base",
        velocityGain=(_DRONE_MASS * _VELOCITY_LOOP,) * 3,
        attitudeGain=tuple(moment * loop**2 for loop in loops),
        angularRateGain=tuple(1.6 * moment * loop for loop in loops),
        maximumLinearAcceleration=(5, 5, 5),
        rotorConfiguration=rotors,
    )
    return base, parts + sdf.system("multicopter-control", "MulticopterVelocityControl", control)
