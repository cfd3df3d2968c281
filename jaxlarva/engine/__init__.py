"""Random draws, the daily step, the loop with compaction, and outputs."""
