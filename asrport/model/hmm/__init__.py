"""The parts of a GMM-HMM: mixtures, decision trees, topologies and the feature projection."""
