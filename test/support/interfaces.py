"""The message packages of autopilots, Nav2 and ros2_control, which are in no registry.

This declares the few types and fields that our adapters use, and has ROS's own generators build
them, so that they travel over real DDS. An installed package is used instead where there is one.
"""

import fcntl
import hashlib
import importlib.util
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

DECLARED = {
    "crazyflie_interfaces": {
        "msg/FullState.msg": "std_msgs/Header header; geometry_msgs/Pose pose; "
        "geometry_msgs/Twist twist; geometry_msgs/Vector3 acc",
        "msg/Status.msg": "uint16 SUPERVISOR_INFO_IS_ARMED=2; uint16 SUPERVISOR_INFO_CAN_FLY=8; "
        "uint16 SUPERVISOR_INFO_IS_TUMBLED=32; uint16 SUPERVISOR_INFO_IS_LOCKED=64; "
        "uint8 PM_STATE_LOW_POWER=3; uint16 supervisor_info; float32 battery_voltage; "
        "uint8 pm_state",
        "srv/Arm.srv": "bool arm; ---",
        "srv/Land.srv": "float32 height; builtin_interfaces/Duration duration; ---",
        "srv/NotifySetpointsStop.srv": "uint32 remain_valid_millisecs; ---",
    },
    "nav2_msgs": {
        "action/FollowPath.action": "nav_msgs/Path path; ---; uint16 UNKNOWN=100; "
        "uint16 error_code; string error_msg; ---; float32 distance_to_goal; float32 speed",
    },
    "control_msgs": {
        "action/FollowJointTrajectory.action": "trajectory_msgs/JointTrajectory trajectory; ---; "
        "int32 INVALID_GOAL=-1; int32 INVALID_JOINTS=-2; int32 PATH_TOLERANCE_VIOLATED=-4; "
        "int32 error_code; string error_string; ---; std_msgs/Header header; string[] joint_names; "
        "trajectory_msgs/JointTrajectoryPoint actual",
    },
    "mavros_msgs": {
        "msg/State.msg": "bool connected; bool armed; string mode",
        "msg/PositionTarget.msg": "uint8 FRAME_LOCAL_NED=1; uint16 IGNORE_YAW_RATE=2048; "
        "std_msgs/Header header; uint8 coordinate_frame; uint16 type_mask; "
        "geometry_msgs/Point position; geometry_msgs/Vector3 velocity; "
        "geometry_msgs/Vector3 acceleration_or_force; float32 yaw",
        "srv/CommandBool.srv": "bool value; ---; bool success",
        "srv/CommandLong.srv": "uint16 command; float32 param1; float32 param2; ---; bool success",
        "srv/CommandTOL.srv": "float32 yaw; float32 latitude; float32 longitude; float32 altitude; "
        "---; bool success",
        "srv/SetMode.srv": "string custom_mode; ---; bool mode_sent",
    },
}
_USES = "std_msgs geometry_msgs nav_msgs trajectory_msgs"
_MANIFEST = """<package format="3"><name>{name}</name><version>0.0.0</version>
<description>For tests.</description><maintainer email="none@example.org">none</maintainer>
<license>Apache-2.0</license><member_of_group>rosidl_interface_packages</member_of_group>
<export><build_type>ament_cmake</build_type></export></package>"""
_CMAKE = """cmake_minimum_required(VERSION 3.16)
project({name})
foreach(package ament_cmake rosidl_default_generators geometry_msgs)
  find_package(${{package}} REQUIRED)
endforeach()
# The wheels name folders of the computer that built them.
foreach(package builtin_interfaces service_msgs action_msgs unique_identifier_msgs {uses})
  find_package(${{package}} REQUIRED)
  set_property(TARGET ${{package}}::${{package}}__rosidl_generator_py
    PROPERTY INTERFACE_INCLUDE_DIRECTORIES)
endforeach()
rosidl_generate_interfaces({name} {files} DEPENDENCIES builtin_interfaces {uses})
ament_package()
"""


def environment_with(package):
    """Return the variables with which a new process can import a package. Build it if need be."""
    if importlib.util.find_spec(package):
        return {}
    has_generators = Path(sys.prefix, "share", "rosidl_default_generators").exists()
    if not (has_generators and shutil.which("cmake") and shutil.which("c++")):
        reason = f"{package} needs cmake, a C++ compiler and the extra ros-generators"
        assert not os.environ.get("CI"), reason
        pytest.skip(reason)
    version = hashlib.sha256(repr(DECLARED[package]).encode()).hexdigest()[:8]
    folder = Path(sys.prefix, "test_interfaces", f"{package}_{version}")
    folder.mkdir(parents=True, exist_ok=True)
    with (folder / "lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not (folder / "done").exists():
            _build(package, folder)
            (folder / "done").touch()
    modules = next((folder / "install").glob(f"**/{package}/__init__.py")).parents[1]
    paths = {"PYTHONPATH": modules, "LD_LIBRARY_PATH": folder / "install" / "lib"}
    return {key: f"{path}:{os.environ.get(key, '')}".rstrip(":") for key, path in paths.items()}


def _build(package, folder):
    source, build = folder / "source", folder / "build"
    for file, fields in DECLARED[package].items():
        (source / file).parent.mkdir(parents=True, exist_ok=True)
        (source / file).write_text(fields.replace("; ", "\n") + "\n")
    (source / "package.xml").write_text(_MANIFEST.format(name=package))
    (source / "CMakeLists.txt").write_text(
        _CMAKE.format(name=package, files=" ".join(DECLARED[package]), uses=_USES)
    )
    settings = {"CMAKE_PREFIX_PATH": sys.prefix, "CMAKE_INSTALL_PREFIX": folder / "install"}
    settings |= {"Python3_EXECUTABLE": sys.executable, "BUILD_TESTING": "OFF"}
    for command in (
        ["-S", source, "-B", build, *(f"-D{key}={value}" for key, value in settings.items())],
        ["--build", build, "--parallel", "2", "--target", "install"],
    ):
        env = os.environ | {"AMENT_PREFIX_PATH": sys.prefix}
        done = subprocess.run(["cmake", *command], env=env, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout[-3000:] + done.stderr[-3000:]
