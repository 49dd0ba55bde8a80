"""Raising the fault distance of a circuit with flags."""
