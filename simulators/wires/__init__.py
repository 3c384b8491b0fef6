"""The protocols through which the daemon meets the simulators. All of them listen on loopback only."""
