"""Ready studies, as TOML."""
