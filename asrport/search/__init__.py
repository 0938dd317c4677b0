"""Graphs, and the searches on one utterance."""
