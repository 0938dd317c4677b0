"""One module a file format, from bytes to plain data and back."""
