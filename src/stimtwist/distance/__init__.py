"""Bounds on the fault distance, and placements of gates that keep it."""
