"""Reading audio files, the sound of videos, and arrays of samples."""
