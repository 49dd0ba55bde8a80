"""A circuit as a GHZ/sum graph: Hadamard frames, detecting regions and determinism."""
