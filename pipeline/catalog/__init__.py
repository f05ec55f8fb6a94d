"""Catalogs: read, overridden and validated once, into frozen types."""

from episweep.catalog.study import Catalog, load

__all__ = ["Catalog", "load"]
