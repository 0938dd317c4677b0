"""Pooling, coverage, phone mappings, tree specialisation and model combination."""
