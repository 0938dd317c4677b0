"""Error rates (WER, CER and PER), boundary errors and reports."""
