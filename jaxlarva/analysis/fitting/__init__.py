"""Calibrating parameters to observations."""
