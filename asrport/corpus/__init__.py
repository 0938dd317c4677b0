"""Corpora: reading and checking utterances, and extracting and caching their features."""
