"""Designs, batching, the store, and one worker's loop."""
