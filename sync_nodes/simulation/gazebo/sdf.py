"""Pieces of SDF, as text. No name in them comes from a user unchecked."""

from __future__ import annotations


def element(tag: str, *children: object, **attributes: str) -> str:
    listed = "".join(f' {key}="{value}"' for key, value in attributes.items())
    return f"<{tag}{listed}>{''.join(map(str, children))}</{tag}>"


def values(**given: object) -> str:
    """Return one element for each keyword. A tuple is a list of numbers."""
    return "".join(
        element(tag, " ".join(map(str, value)) if isinstance(value, tuple) else value)
        for tag, value in given.items()
    )


def system(library: str, name: str, *children: str) -> str:
    """Return the element that loads one of Gazebo's own plugins."""
    filename = f"gz-sim-{library}-system"
    return element("plugin", *children, filename=filename, name=f"gz::sim::systems::{name}")


def at(x: float = 0, y: float = 0, z: float = 0, yaw: float = 0) -> str:
    return values(pose=(x, y, z, 0, 0, yaw))


def box(*size: float) -> str:
    return values(box=values(size=size))


def cylinder(radius: float, length: float) -> str:
    return values(cylinder=values(radius=radius, length=length))


def sphere(radius: float) -> str:
    return values(sphere=values(radius=radius))


def inertial(mass: float, radius: float, place: str = "") -> str:
    """Return a mass with some radius of gyration."""
    moment = mass * radius**2
    return values(
        inertial=place + values(mass=mass, inertia=values(ixx=moment, iyy=moment, izz=moment))
    )


def visual(name: str, shape: str, place: str, colour: tuple[float, ...]) -> str:
    """Return a shape that touches nothing. A lidar sees only these."""
    material = values(ambient=colour, diffuse=colour)
    return element(
        "visual", place, values(geometry=shape, material=material), name=f"{name}-visual"
    )


def collision(name: str, shape: str, place: str = "", friction: str = "") -> str:
    surface = values(surface=values(friction=values(ode=friction))) if friction else ""
    return element("collision", place, values(geometry=shape), surface, name=name)


def hinge(link: str) -> str:
    """Return the joint `<link>-joint`, on which a link turns freely about its own z."""
    ends = values(parent="base", child=link, axis=values(xyz=(0, 0, 1)))
    return element("joint", ends, name=f"{link}-joint", type="revolute")
