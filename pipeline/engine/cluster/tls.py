"""Temporary TLS keys for a cluster. Without keys, whoever reaches its scheduler can run code as its user."""

import inspect
import os
import re
from pathlib import Path
from typing import Any

from distributed import Security

from episweep.engine.cluster.description import Description


def wants_keys(description: Description) -> bool:
    """Whether the cluster can take temporary keys, and neither its file nor the site has chosen otherwise."""
    if "security" in description.options:
        return description.options["security"] is True
    plain = re.search(r"\b(tcp|ucx|ws|inproc)(://|['\"])|--protocol", repr(description.arguments()))
    site: Any = Security()
    takes_them = "security" in inspect.signature(description.cluster_class).parameters
    return takes_them and not plain and not (site.require_encryption and site.tls_ca_file)


def temporary_keys(folder: Path | None) -> Any:
    """Jobs read their keys from files in `folder`. All other processes are handed them in memory."""
    keys = Security.temporary()
    if folder is None:
        return keys
    files = {"tls_ca_file": "authority.pem", "tls_worker_cert": "certificate.pem", "tls_worker_key": "key.pem"}
    for field, name in files.items():
        with open(folder / name, "x", opener=lambda path, flags: os.open(path, flags, 0o600)) as file:
            file.write(getattr(keys, field))
        setattr(keys, field, str(folder / name))
    return keys
