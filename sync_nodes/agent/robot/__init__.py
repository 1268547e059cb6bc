"""The pipeline of a robot that is known only through its poses."""
