"""Indexing recordings, and finding words in them."""
