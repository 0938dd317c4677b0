"""Finding and checking utterances."""
