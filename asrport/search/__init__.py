"""Graphs, forced alignment and decoding."""
