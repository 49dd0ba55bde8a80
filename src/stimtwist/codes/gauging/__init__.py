"""Protocols that measure a logical Clifford gate by gauging it."""
