"""Whether two names may be one place's."""

import difflib
import re

from sealstats.formats import vocabulary as word
from sealstats.formats.cells import fold

_GENERIC = frozenset(word.words("the of and island islands isle isles is i point pt nnr colony"))


def is_abbreviation(one: str, other: str) -> bool:
    """Whether either is the other's initials, as IoM is, or has words cut short, as D. Nook has."""
    short, full = sorted((one, other), key=lambda name: len(fold(name)))
    cut, said = word.words(short), word.words(full)
    if not 1 < len(fold(short)) < len(fold(full)) or re.sub(r"\D", "", short) != re.sub(r"\D", "", full):
        return False
    telling = [text for text in said if text not in ("of", "the", "and")]
    if fold(short) in ("".join(text[0] for text in texts) for texts in (said, telling)):
        return True
    return len(cut) == len(said) > 1 and all(
        a == b or (_is_within(a, b) and (len(a) <= 2 or f"{a}." in short.casefold()) and len(b) > 2)
        for a, b in zip(cut, said, strict=True)
    )


def _is_within(short: str, full: str) -> bool:
    letters = iter(full)
    return short[:1] == full[:1] and all(letter in letters for letter in short)


def are_namesakes(one: str, other: str) -> bool:
    first, second = (set(word.words(name)) - _GENERIC for name in (one, other))
    if (first and second and (first <= second or second <= first)) or is_abbreviation(one, other):
        return True
    if re.sub(r"\D", "", one) != re.sub(r"\D", "", other):
        return False
    if all(text in word.SIDES or len(text) == 1 for text in first ^ second):
        return False
    short, full = sorted((fold(one), fold(other)), key=len)
    if len(short) > 2 and _is_within(short, full):  # as DNook, or BLK
        return True
    a, b = ("".join(text for text in word.words(name) if text not in _GENERIC) for name in (one, other))
    return difflib.SequenceMatcher(None, a, b).ratio() >= 0.8
