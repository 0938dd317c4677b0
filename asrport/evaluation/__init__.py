"""Error rates, boundary errors and reports."""
