"""What every layer may use: errors, keys, settings, text files and the version."""
