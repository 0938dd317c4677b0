"""Comparing outputs."""


def contents(path):
    """The bytes of a file, or of each file in a folder by its name."""
    return {file.name: contents(file) for file in path.iterdir()} if path.is_dir() else path.read_bytes()
