import importlib.util
import os

import pytest

# In CI a missing rclpy is an import error, never a skip.
if not os.environ.get("CI") and importlib.util.find_spec("rclpy") is None:

    def pytest_pycollect_makemodule():
        pytest.skip("these tests need rclpy: pip install '.[ros]'")
