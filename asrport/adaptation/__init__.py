"""Adaptation of GMMs: MLLR, fMLLR (constrained MLLR) and MAP."""
