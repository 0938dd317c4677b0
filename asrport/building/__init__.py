"""Models from scratch: `train` and `pool`."""
