"""The version, apart from the rest so that every room may read it."""

__version__ = "1.2.0"
