"""Measurements. Compare figures within one run only: machines differ, and are noisy."""
