"""A simulated base on real topics: python logging_base.py NAME FILE X Y YAW."""

import contextlib
import json
import sys
import time
from pathlib import Path
from types import SimpleNamespace

import rclpy
from rclpy.executors import ExternalShutdownException

sys.path.append(str(Path(__file__).parents[1]))
from support.base import Base

name, file, *start = sys.argv[1:]
rclpy.init()
node = rclpy.create_node("base", namespace=name)
base = Base(SimpleNamespace(node=node), name, list(map(float, start)), rolls=True)
with open(file, "w", buffering=1) as log, contextlib.suppress(ExternalShutdownException):
    node.create_timer(0.05, lambda: print(json.dumps([time.time(), *base.pose[:2]]), file=log))
    rclpy.spin(node)
