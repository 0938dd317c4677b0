"""Drafts of long recordings."""
