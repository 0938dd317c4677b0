"""The acoustic model and its folder."""
