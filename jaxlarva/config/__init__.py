"""Scenario and sweep files, and users' tables: reading them, and checking them."""
