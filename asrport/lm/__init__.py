"""N-grams and grammars."""
