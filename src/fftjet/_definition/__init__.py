"""The schema of a jet definition, its checks, and its TOML."""
