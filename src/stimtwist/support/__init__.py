"""Errors, files, progress and compilation: the plumbing that every layer uses."""
