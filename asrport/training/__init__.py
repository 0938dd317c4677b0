"""GMM-HMM training: statistics, flat start, mixture and tree growth, LDA and MLLT."""
