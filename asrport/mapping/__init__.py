"""Cross-language phone mapping: choosing a source for each phone, and copying its states."""
