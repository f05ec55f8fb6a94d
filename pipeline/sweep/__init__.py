"""One run of a catalog, from its checks to its report, and what it would cost."""
