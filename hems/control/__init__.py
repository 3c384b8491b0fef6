"""`step(situation, memory) -> memory`: from the plan and the latest readings to commands. Pure."""
