"""The laws of the model, a process to a file. Pure functions of arrays, with no I/O."""
