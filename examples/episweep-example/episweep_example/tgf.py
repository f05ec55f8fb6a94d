"""A file format."""

from episweep.extend import FileFormat, Links


class Tgf(FileFormat):
    """The Trivial Graph Format: a line for each node, a line with #, and a line for each link."""

    suffixes = (".tgf",)

    def read(self, content: bytes) -> Links:
        rows = [line.split() for line in content.decode().splitlines() if line.strip()]
        if ["#"] not in rows:
            raise ValueError("the line with # is missing.")
        middle = rows.index(["#"])
        pairs = [(one, other) for one, other, *_ in rows[middle + 1 :]]
        return Links(pairs, nodes=[row[0] for row in rows[:middle]])
