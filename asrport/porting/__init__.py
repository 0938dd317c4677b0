"""`port`, the seeds, coverage and tree specialisation."""
