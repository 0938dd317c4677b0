"""Transcripts and labels."""
