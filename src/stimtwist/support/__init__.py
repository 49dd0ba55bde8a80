"""Errors and notices, checks of arguments, files, progress and compilation."""
