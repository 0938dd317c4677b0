"""Learning and splitting in service."""
