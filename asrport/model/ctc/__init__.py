"""A CTC head on the encoder: its config, units, weights and forward pass."""
