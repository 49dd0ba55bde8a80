"""Exact sampling, fault distance and sinter studies."""
