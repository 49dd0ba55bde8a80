"""Acceptances and error rates under postselection, far below what counting shots can reach."""
