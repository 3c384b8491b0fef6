"""Vendor profiles, as data files. docs/devices.md says how to write one."""
