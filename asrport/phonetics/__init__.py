"""IPA, phone classes and distances, spelling rules, grapheme-to-phoneme conversion (G2P) and lexicons."""
