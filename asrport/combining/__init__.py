"""System combination: rescoring pooled N-best lists with several models."""
