"""Writing circuits: Pauli frames, gadgets, dialects, noise and detectors."""
