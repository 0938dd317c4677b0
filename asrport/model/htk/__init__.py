"""Importing models from HTK's files, and exporting models to them."""
