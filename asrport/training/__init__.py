"""Statistics, flat start, mixture and tree growth, LDA and MLLT."""
