"""Will a fleet work, and with which numbers? Stability checks, gain tuning and filter design."""
