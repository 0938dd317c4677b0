"""Voice activity detection (VAD): where the speech is, in a file or a stream."""
