"""MLLR, constrained MLLR and MAP."""
