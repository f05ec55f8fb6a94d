"""Catalogs: read, overridden and validated once, into frozen types."""

from episweep.catalog.loading import load
from episweep.catalog.study import Catalog

__all__ = ["Catalog", "load"]
