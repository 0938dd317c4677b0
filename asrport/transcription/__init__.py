"""Draft transcriptions of long recordings, for a person to correct."""
