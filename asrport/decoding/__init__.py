"""Decoding a corpus: speaker passes, N-best rescoring and confidence."""
