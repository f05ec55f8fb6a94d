"""The lines of a text that hold data, and how each splits into fields."""

import csv
import itertools
import re
from collections.abc import Callable, Iterator
from pathlib import Path

from episweep.base.errors import InputError
from episweep.networks.formats.listing import whole

SAMPLE = 300
# The field that stands for a dict of networkx without the weight.
NO_WEIGHT = "{}"
_QUOTED = re.compile(r'"[^"]*"')
# Fields between separators, of which a quoted one may hold line ends.
_RECORD = re.compile(r'(?:(?:"(?:[^"]|"")*+"|[^"\n,;\t]*+)(?:[,;\t]|(?=\n|$)))++')
_TUPLE = r'\((?:[^()\n"]|\([^()\n"]*+\))*+\)'
_LONGEST_LINE = 10**7


def with_tuples_quoted(text: str) -> str:
    """Make each label such as (0, 1) one field. A line that is a single tuple is a link, and loses its brackets."""
    first = re.match(rf"(?:[ \t]*+(?:[#%].*+)?\n)*+(?:[^(\n]*+\n)?({_TUPLE})(,?[ \t]*$)?", text[:20_000], re.M)
    if first is None or "," not in first[1]:
        return text
    if first[2] is not None and not re.search(r"^\(.*\)[ \t,;]+\(", text[:20_000], re.M):
        text = re.sub(r"^\((.*)\),?[ \t]*$", r"\1", text, flags=re.M)
        text = re.sub(r"""(\{.*)|'([^'"\n]*)'""", lambda found: found[1] or f'"{found[2]}"', text)
    return re.sub(rf"(\{{.*)|(?<![^\s,;])({_TUPLE})", lambda found: found[1] or f'"{found[2]}"', text)


class Lines:
    """The lines that hold data, split at the separator that most of the first ones have."""

    def __init__(self, text: str, path: Path, weight: str | None = None) -> None:
        self.text, self._path = text, path
        self._weight = re.compile(rf"'{re.escape(weight or 'weight')}': (?:np\.\w+\()?([^,}})]*)")
        self.has_dicts = False
        self._declared = re.match(r'"?sep=(.)"?\n', text, re.I)
        # Whether a line that begins with # or % may be data.
        self.hashtags = False
        sample = [line for _, _, line in itertools.islice(self._numbered(0, 1), SAMPLE)]
        self.separator = self._declared[1] if self._declared else _separator(sample)

    def _numbered(self, offset: int, first: int) -> Iterator[tuple[int, int, str]]:
        """Yield each line with its number and where it begins."""
        text = self.text
        line_number = first
        while offset < len(text):
            end = text.find("\n", offset) % (len(text) + 1)
            if end - offset > _LONGEST_LINE:
                raise InputError(f"{self._path}, line {line_number}: it has more than {_LONGEST_LINE:,} characters.")
            line = text[offset:end]
            if (
                line.count('"') % 2
                and line.lstrip()[0] not in "#%"
                and (record := _RECORD.match(text, offset, end + 10_000))
            ):
                line, end = record[0], record.end()
            bare = line.strip(',;|\t" \xa0')
            comment = line.lstrip()[:1] in ("#", "%") and not (self.hashtags and self.separator in line)
            if bare.strip() and not comment and not (line_number == 1 and self._declared):
                yield line_number, offset, line
            offset, line_number = end + 1, line_number + 1 + line.count("\n")

    def located(self, offset: int = 0, first: int = 1) -> Iterator[tuple[int, int, list[str]]]:
        return ((line, start, self.split(text, line)) for line, start, text in self._numbered(offset, first))

    def split(self, line: str, line_number: int) -> list[str]:
        if line.rstrip().endswith("}") and (start := line.find("{", 0, 1000)) >= 0:
            weight, self.has_dicts = self._weight.search(line, start), True
            line = line[:start].rstrip(f" {self.separator}") + self.separator + (weight[1] if weight else NO_WEIGHT)
        if self.separator == " ":
            line = re.sub(r"\s[#%]\s.*", "", line).strip()
        if '"' not in line:
            return [field.strip() for field in line.split(None if self.separator == " " else self.separator)]
        try:
            line = line.replace("\t", " ") if self.separator == " " else re.sub(r'" +(?=[,;\t|]|$)', '"', line)
            fields = next(csv.reader([line], delimiter=self.separator, skipinitialspace=True, strict=True))
        except csv.Error as error:
            raise InputError(f"{self._path}, line {line_number}: the quotes are broken: {error}.") from None
        return [field.strip() for field in fields]


def _separator(sample: list[str]) -> str:
    bare = [_QUOTED.sub("x", line.partition("{")[0]).strip(" ") for line in sample[len(sample) // 2 :]]

    def most(test: Callable[..., bool]) -> bool:
        return bool(2 * sum(map(test, bare)) > len(bare))

    for mark in "\t;,|":
        if most(lambda line, mark=mark: mark in line):
            # As in "1 2 0,5", where the nodes stand before the first mark.
            spaced = most(
                lambda line, mark=mark: (
                    [whole(word) is not None for word in line.split(mark)[0].split()[:2]] == [True] * 2
                )
            )
            return " " if spaced else mark
    return " "
