"""Online adaptation and density splitting, one utterance at a time while recognising."""
