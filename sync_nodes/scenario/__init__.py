"""Scenario files and node parameters: reading, checking, and turning one into the other."""
