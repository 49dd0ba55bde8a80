"""Exact shots and counts of noisy third-level circuits."""
