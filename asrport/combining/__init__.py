"""Several models over N-best lists."""
