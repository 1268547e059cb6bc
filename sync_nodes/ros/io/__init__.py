"""The topics that nodes read and write."""
