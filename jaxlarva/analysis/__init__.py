"""Sensitivity, size selection, fitting and field tests."""
