"""Scripted faults: the scenario file, how each fault is made, and the check of how the daemon bore it."""
