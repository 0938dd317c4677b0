"""Utterances with their features and words, ready for training and forced alignment."""
