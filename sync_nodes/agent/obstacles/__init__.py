"""Avoiding what a lidar shows. `stage.py` joins the parts."""
