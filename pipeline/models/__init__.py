"""Models as data, the catalog tables that state them, and the theory that fits each."""
