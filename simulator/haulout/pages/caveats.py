"""Warnings as a committee reads them: with no key to type, and a repeated sentence given once."""

import re
from typing import NamedTuple

from haulout.results.output import COMMANDS

_VARYING = re.compile(r"(^[^:]{1,80}(?=: )|(?<!\w)'[^']*'(?!\w)|(?<![\w.])-?\d(?:[\d.,]*\d)?%?)")
_FEWEST = 3
_VERB = r"(?:set|add|give|raise|lower|try|use|see|widen|choose|pass|check|leave)\b"
_TYPED = re.compile(r"(?<![\w-])--[a-z]|`|\[\[?[a-z]|[a-z] = \S|\b[a-z]+[._][a-z]{2}")

# "haulout" is also a word of the field, so a command is one that stands where a command would.
_COMMAND = rf"(?:`|(?<=:)\s+|(?<=\b[Rr]un )|(?<=\b[Uu]se ))haulout (?:{'|'.join(COMMANDS)}|check|init)\b"


class Caveat(NamedTuple):
    """With `rows`, `text` is the first of several. Each heading is the words around a part that differs."""

    text: str
    headings: list[str]
    rows: list[list[str]]


def without_instructions(warning: str) -> str:
    """Less every command, and each later sentence that says what to type. A reason before its colon stays."""
    # What is quoted in a command may look like the end of a sentence.
    marked = re.sub(rf"""{_COMMAND}(?:"[^"]*"|'[^']*'|(?!\.\s+[A-Z]).)*""", "\0", warning)
    kept: list[str] = []
    for sentence in re.split(r"(?<=\.)\s+(?=[A-Z])|(?<=\0)\n\s*", marked):
        order = re.search(rf"(?i)(^|[:;,] (?:or |and )?){_VERB}", sentence)
        if "\0" in sentence:
            reason = re.match(r"(?s)(?!To )(.*)[:;,]", sentence.partition("\0")[0])
            if reason or not kept:
                kept.append(f"{reason[1]}." if reason else "See the notes for the analyst.")
        elif not kept or not order or not _TYPED.search(sentence, order.end()):
            kept.append(sentence)
        elif order[1].startswith((":", ";")):
            kept.append(f"{sentence[: order.start()]}.")
    return " ".join(kept) if " ".join(kept).split() != warning.split() else warning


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
