"""IPA, lexicons and questions."""
