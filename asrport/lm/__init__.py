"""Language models: back-off n-grams, grammars and word networks."""
