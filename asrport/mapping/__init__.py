"""Choosing a source for each phone, and borrowing it."""
