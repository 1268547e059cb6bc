# Every target sets up what it needs in a virtual environment of its own.
# The ROS wheels must not meet a sourced ROS install, so its variables are left out.
PYTHON ?= python3
VENV ?= .venv
ROS ?= ros
COMMA := ,
BIN := $(abspath $(VENV))/bin
GAZEBO ?= $(abspath $(VENV))/gazebo
WITH_GAZEBO = env $$(test -f $(GAZEBO)/ready && echo SYNC_NODES_GAZEBO_PYTHON=$(GAZEBO)/bin/python)
unexport PYTHONPATH AMENT_PREFIX_PATH LD_LIBRARY_PATH ROS_DISTRO RMW_IMPLEMENTATION
# The live tests start hundreds of processes, and each would compile the package again.
unexport PYTHONDONTWRITEBYTECODE
export ROS_AUTOMATIC_DISCOVERY_RANGE := LOCALHOST

.PHONY: demo test physics gazebo safety release lint reference bench netns soak sweeps sequences

demo: $(VENV)/demo.stamp
	$(BIN)/sync-nodes demo

test: $(VENV)/test.stamp
	$(BIN)/python -m pytest -n 3 --dist worksteal --ignore test/physics --ignore test/gazebo

physics: $(VENV)/test.stamp
	$(BIN)/python -m pytest -n 2 --dist worksteal test/physics

# Without micromamba, the tests use any Gazebo that they find, or else are skipped outside CI.
gazebo: $(VENV)/test.stamp $(if $(shell command -v micromamba),$(GAZEBO)/ready)
	$(WITH_GAZEBO) $(BIN)/python -m pytest -n 2 --dist worksteal test/gazebo

$(GAZEBO)/ready:
	micromamba create --yes --quiet --prefix $(GAZEBO) --channel conda-forge python=3.11 gz-sim=9 \
		gz-transport14-python gz-msgs11-python gz-math8-python
	touch $@

lint: $(VENV)/test.stamp
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

reference: $(VENV)/test.stamp
	$(BIN)/python docs/generate.py

bench: $(VENV)/test.stamp
	$(WITH_GAZEBO) $(BIN)/python -m benchmarks $(ONLY)

netns: $(VENV)/test.stamp
	$(BIN)/python -m pytest -s test/system/namespaces.py

soak: $(VENV)/test.stamp
	$(BIN)/python -m pytest -s -o faulthandler_timeout=0 test/system/soak.py

safety: $(VENV)/test.stamp
	$(BIN)/python -m pytest -n 2 --dist worksteal -m 'sweep and safety'

release: sweeps sequences soak

sweeps: $(VENV)/test.stamp
	$(BIN)/python -m pytest -n 2 --dist worksteal -m 'sweep and not safety'

# xargs goes on after a seed that fails, and then fails itself.
sequences: $(VENV)/test.stamp
	seq 200 239 | xargs -P 2 -I {} env FAULT_SEED={} FAULT_SEQUENCES=250 \
		$(BIN)/python -m pytest -q test/agent/machines/test_robot_sequences.py
	$(BIN)/python -m benchmarks air_faults

$(VENV)/demo.stamp: WHAT := '.[$(ROS),irsim]'
$(VENV)/test.stamp: WHAT := '.[$(ROS),$(if $(filter ros,$(ROS)),ros-generators$(COMMA))irsim,mujoco,rotorpy,test,lint]' --no-compile
$(VENV)/demo.stamp $(VENV)/test.stamp: setup.py
	test -x $(BIN)/pip || $(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --editable $(WHAT)
	touch $@ $(VENV)/demo.stamp
