"""The public Python names, and the work from paths to results that they share with the commands."""
