"""Training a CTC head. Nothing that only decodes imports this."""
