"""Genepop: a title, the names of the loci, and for each population "Pop" and then "id, genotypes"."""

import os
import re
from collections import Counter
from dataclasses import replace

from sealstats.errors import InputError
from sealstats.formats.genotypes.calls import Draft, Hints, Locus, is_call, whole
from sealstats.formats.genotypes.lines import Line, tokens
from sealstats.formats.genotypes.sample import Genotypes
from sealstats.formats.genotypes.writing import packed, plain, unique

_POP = re.compile(r"pop(?:[\s_:]*(\d+)|[\s_:]+([^,;\t]+))?", re.IGNORECASE)
# The format has no place for populations' names, so the title carries them.
_NAMES = "Populations: "


def _marker(lines: list[Line], at: int) -> re.Match[str] | None:
    """A "Pop" line. One that also has a name must be followed by an animal, or it may be a title."""
    match = _POP.fullmatch(lines[at].text)
    if match and match.lastindex:
        following = lines[at + 1].text if at + 1 < len(lines) else ""
        calls = tokens(following.partition(",")[2])
        return match if at and calls and all(map(is_call, calls)) else None
    return match


def recognise(lines: list[Line]) -> bool:
    return any(_marker(lines, at) for at in range(1, len(lines)) if lines[at].text[:3].lower() == "pop")


def read(source: str, lines: list[Line], hints: Hints) -> Draft:
    start = next((at for at in range(len(lines)) if _marker(lines, at)), None)
    if start is None:
        raise InputError(
            f"{source}: no line says 'Pop', so this is not a Genepop file. Leave out --input-format."
        )
    given: list[str] = []
    animals: list[tuple[int, int, str, list[str]]] = []  # line, population, id, genotypes
    for at, line in enumerate(lines[start:], start):
        name, comma, rest = line.text.partition(",")
        if marker := _marker(lines, at):
            given.append(marker[2] or "")
        elif line.text.startswith("#") and not (comma and all(map(is_call, tokens(rest)))):
            continue
        elif comma or line.ends_in_comma:
            animals.append((line.number, len(given) - 1, name.strip(' \t;"'), tokens(rest)))
        elif animals and animals[-1][1] == len(given) - 1 and all(map(is_call, tokens(name))):
            animals[-1][3].extend(tokens(name))  # an animal may run on over several lines
        else:
            raise InputError(
                f"{source}, line {line.number}: no comma follows the animal's id. Write 'id, genotypes'."
            )
    if not any(calls for *_, calls in animals):
        raise InputError(f"{source}, line {lines[start].number}: no genotypes follow 'Pop'. Is it cut short?")
    count = Counter(len(calls) for *_, calls in animals if calls).most_common(1)[0][0]
    names = _locus_names(source, lines[:start], count, animals[0][0])
    for number, _, _, calls in animals:
        if calls and len(calls) != count:
            raise InputError(
                f"{source}, line {number}: has {len(calls)} genotypes for {count} loci. Give one genotype "
                "a locus, with 0000 for a missing one, and one comma, after the id."
            )
    loci = [Locus(name, [calls[i] if calls else "" for *_, calls in animals]) for i, name in enumerate(names)]
    ids, groups = [animal[2] for animal in animals], [animal[1] for animal in animals]
    populations = _population_names(lines[:start], given, ids, groups)
    draft = Draft(source, [animal[0] for animal in animals], ids, [populations[g] for g in groups], loci)
    draft.zero_is_missing = True
    draft.loci = loci if hints.digits else _mark_haploid(draft, hints)
    return draft


def _locus_names(source: str, head: list[Line], count: int, first_animal: int) -> list[str]:
    """The last `count` names above the first "Pop"; whatever is above those must be titles."""
    names: list[str] = []
    left = list(head)
    while left and len(names) < count:
        names[:0] = [name.strip(' "') for name in re.split("[,;\t]", left.pop().text) if name.strip(' "')]
    if head and len(head) <= 2 and len(head[-1].text.split()) == count > 1 and "," not in head[-1].text:
        return head[-1].text.split()

    def is_title(text: str) -> bool:
        return len(text.split()) > 3 or text.startswith("#") or ":" in text

    # A stray name above the list, or a title within it, would put every name on the wrong locus.
    stray = len(left) > 1 and " " not in left[-1].text and not is_title(left[-1].text)
    if len(names) != count or stray or (not left and is_title(names[0])):
        raise InputError(
            f"{source}, line {first_animal}: animals have {count} genotypes, which does not match the loci "
            "named above the first 'Pop'. Give one title line, and then one name for each locus."
        )
    return names


def _mark_haploid(draft: Draft, hints: Hints) -> list[Locus]:
    """Two or three digits are one allele, unless a spreadsheet has stripped the leading zeros."""
    found = [
        {text for cell in set(locus.first) if (text := whole(cell)) and int(text)} for locus in draft.loci
    ]
    widths = [set(map(len, texts)) for texts in found]
    padded = any(text[0] == "0" for texts in found for text in texts)
    stripped = not padded and any({3, 4} <= width or 5 in width or 4 in width for width in widths)
    loci = []
    for locus, width in zip(draft.loci, widths, strict=True):
        short = bool(width) and max(width) <= 3
        if short and not padded and not hints.is_haploid(locus.name):
            if max(map(max, filter(None, widths))) <= 3:
                animal = next(i for i, cell in enumerate(locus.first) if int(whole(cell) or 0))
                raise draft.error(
                    animal,
                    locus,
                    f"'{locus.first[animal]}' may be one allele or two. Give the width of an allele "
                    "with --digits",
                )
            short = not (stripped and width == {3} and not any(6 in other for other in widths))
        loci.append(replace(locus, haploid=short))
    return loci


def _population_names(head: list[Line], given: list[str], ids: list[str], groups: list[int]) -> list[str]:
    """Names from the "Pop" lines or the title, else what each population's ids share, else numbers."""
    titled = next((line.text.partition(_NAMES)[2].split(" | ") for line in head if _NAMES in line.text), [])
    members: list[list[str]] = [[] for _ in given]
    for name, group in zip(ids, groups, strict=True):
        members[group].append(name)
    shared = []
    for names in members:
        names = [name for name in names if name]
        common = os.path.commonprefix(names)
        shared.append(common if len(set(names)) == 1 else common.rstrip("0123456789").rstrip(" _-.:"))
    for names in (given, titled, shared):
        if len(names) == len(set(names)) == len(given) and all(names):
            return names
    return [str(number) for number in range(1, len(given) + 1)]


def write(genotypes: Genotypes) -> str:
    cells, _ = packed(genotypes)
    names = unique(plain(name, "|") for name in genotypes.populations)
    lines = [f"Genotypes written by haulout. {_NAMES}{' | '.join(names)}"]
    lines += unique(re.sub("(?i)^(?=pop|#)", "_", plain(name, ',;"')) for name in genotypes.loci)
    for group in range(len(names)):
        lines.append("Pop")
        for animal in (genotypes.population == group).nonzero()[0]:
            lines.append(f"{plain(genotypes.ids[animal], ',;')} , {' '.join(cells[animal])}")
    return "\n".join(lines) + "\n"
