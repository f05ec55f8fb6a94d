"""A file with the degree of each node: one on each line, or all on one."""

import hashlib
import re
from pathlib import Path

import numpy as np

from episweep.base.archives import unpacked
from episweep.base.errors import InputError
from episweep.base.text_files import decode, read_bytes
from episweep.networks.formats.listing import whole
from episweep.networks.formats.node_table import LoadedAttributes


def load_degrees(path: Path) -> LoadedAttributes:
    content = read_bytes(path)
    lines = enumerate(decode(unpacked(content, path, path.name)[0], path).split("\n"), 1)
    rows = [(line, cells) for line, text in lines if (cells := re.findall(r'[^\s,;"\[\]]+', text.partition("#")[0]))]
    while rows and rows[0][1][0][0].isalpha():
        del rows[0]
    degrees = []
    for line, cells in rows:
        if len(cells) > 1 and len(rows) > 1:
            raise InputError(f"{path}, line {line}: expected one degree, found {len(cells)} columns.")
        for cell in cells:
            if (degree := whole(cell)) is None:
                raise InputError(f"{path}, line {line}: the degree {cell[:40]!r} is not a whole number.")
            degrees.append(degree)
    return LoadedAttributes({"degree": np.array(degrees, object)}, hashlib.sha256(content).hexdigest(), ())
