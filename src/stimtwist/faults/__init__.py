"""Noise channels, the effects of their faults, and the quadratic forms that those leave."""
