"""Search graphs, and Viterbi, forward-backward and beam search on one utterance."""
