"""Warnings as a committee reads them: with no key to type, and a repeated sentence given once."""

import re
from typing import NamedTuple

_VARYING = re.compile(r"(^[^:]{1,80}(?=: )|(?<!\w)'[^']*'(?!\w)|(?<![\w.])-?\d(?:[\d.,]*\d)?%?)")
_FEWEST = 3
_VERB = r"(?:set|add|give|raise|lower|try|use|see|widen|choose|pass|check|leave)\b"
_TYPED = re.compile(r"(?<![\w-])--[a-z]|`|\[\[?[a-z]|[a-z] = \S|\b[a-z]+[._][a-z]{2}")


class Caveat(NamedTuple):
    """With `rows`, `text` is the first of several. Each heading is the words around a part that differs."""

    text: str
    headings: list[str]
    rows: list[list[str]]


def without_instructions(warning: str) -> str:
    """Less each later sentence that says what to type. The reason before its colon stays."""
    first, *rest = re.split(r"(?<=\.) (?=[A-Z])", warning)
    kept = [first]
    for sentence in rest:
        order = re.search(rf"(?i)(^|[:;,] (?:or |and )?){_VERB}", sentence)
        if not order or not _TYPED.search(sentence, order.end()):
            kept.append(sentence)
        elif order[1].startswith((":", ";")):
            kept.append(f"{sentence[: order.start()]}.")
    return " ".join(kept)


def grouped(warnings: list[str]) -> list[Caveat]:
    """Warnings are alike if they differ only in a leading subject, in numbers and in quotations."""
    groups: dict[tuple[str, ...], list[list[str]]] = {}
    for warning in warnings:
        parts = _VARYING.split(warning)  # the fixed words are at the even places
        groups.setdefault(tuple(parts[::2]), []).append(parts)
    caveats = []
    for group in groups.values():
        if len(group) < _FEWEST:
            caveats += [Caveat("".join(parts), [], []) for parts in group]
            continue
        first = group[0]
        places = [at for at in range(1, len(first), 2) if any(parts[at] != first[at] for parts in group)]
        rows = [[parts[at] for at in places] for parts in group]
        caveats.append(Caveat("".join(first), [_around(first, at) for at in places], rows))
    return caveats


def _around(parts: list[str], at: int) -> str:
    before = re.split(r"[,.:;(] ?", parts[at - 1])[-1].split()[-2:]
    after = re.split(r"[,.:;)]", parts[at + 1])[0].split()[:2]
    return " ".join([*before, "\u2026", *after]) if before or after else ""
