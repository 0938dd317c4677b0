"""Forced alignment of a corpus: long recordings, flawed transcripts, boundaries and doubts."""
