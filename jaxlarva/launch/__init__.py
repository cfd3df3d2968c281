"""Where workers run: local processes, Slurm and Dask."""
