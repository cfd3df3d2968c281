"""The papers' experiments, run by the ordinary engine and set beside their published numbers."""
