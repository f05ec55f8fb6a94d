"""The errors that users see."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """A catalog, a file or an argument cannot be used. The message says where and why."""


class SweepError(RuntimeError):
    """A sweep could not finish. What it had computed is stored."""


def suggestion(wrong: object, known: Iterable[str]) -> str:
    """The nearest known word as a question, or else all of them."""
    words = sorted(known)
    lowered = {word.lower(): word for word in words}
    nearest = difflib.get_close_matches(str(wrong).lower(), lowered, n=1)
    return f"Did you mean {lowered[nearest[0]]}?" if nearest else f"Choose from: {', '.join(words)}."
