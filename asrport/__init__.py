"""Give a language a speech recogniser. The `asrport` command is the interface; only names in `__all__` are public."""

__version__ = "0.1.0"

__all__ = ["__version__"]
