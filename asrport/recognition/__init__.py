"""Aligning and decoding a corpus."""
