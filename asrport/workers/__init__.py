"""Where the work is done: threads, Dask and Slurm."""
