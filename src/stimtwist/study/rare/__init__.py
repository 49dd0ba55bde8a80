"""Runs the counting and drawing of rare errors to a precision, and puts intervals on them."""
