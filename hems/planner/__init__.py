"""`plan(problem) -> Plan`, a pure function: the solvers, the check of each plan, and its reasons."""
