"""FSTAT: the numbers of populations and loci, the highest allele and its digits; names; then animals."""

import re

from sealstats.errors import InputError
from sealstats.formats.account import account_of
from sealstats.formats.genotypes.calls import Draft, Hints, Locus, is_call, whole
from sealstats.formats.genotypes.lines import Line, tokens
from sealstats.formats.genotypes.sample import Genotypes
from sealstats.formats.genotypes.writing import packed, plain, unique


def _header(lines: list[Line]) -> tuple[int, list[int]] | None:
    """The first line of numbers, if there are four and a name follows them."""
    for at, line in enumerate(lines[:-1][:20]):
        cells, below = tokens(line.text), lines[at + 1].text
        if cells and all(map(whole, cells)):
            numbers = [int(whole(cell) or 0) for cell in cells]
            is_name = not re.search("[,;\t]", below) and sum(map(is_call, tokens(below))) < 2
            fits = len(numbers) == 4 and all(numbers) and numbers[3] <= 3
            return (at, numbers) if fits and is_name else None
    return None


def recognise(lines: list[Line]) -> bool:
    return _header(lines) is not None


def read(source: str, lines: list[Line], hints: Hints) -> Draft:
    header = _header(lines)
    if header is None:
        raise InputError(
            f"{source}, line {lines[0].number}: an FSTAT file starts with four numbers (populations, loci, "
            "highest allele, digits), and then names one locus a line. Correct it, "
            "or leave out --input-format."
        )
    at, (groups, count, _, digits) = header
    stated = f"line {lines[at].number}"
    names, body = lines[at + 1 : at + 1 + count], lines[at + 1 + count :]
    for line in names:
        if len(cells := tokens(line.text)) > 1 and all(map(is_call, cells)):
            raise InputError(
                f"{source}, line {line.number}: an animal, but {stated} promises the names of {count} loci. "
                "Correct that number, or add the names."
            )
    body = [line for line in body if not line.text.startswith("#")]
    rows = [tokens(line.text) for line in body]
    for line, row in zip(body, rows, strict=True):
        if len(row) > count + 1:
            raise InputError(
                f"{source}, line {line.number}: has {len(row) - count - 1} extra column(s) beyond the "
                f"population and the {count} loci that {stated} promises, which FSTAT does not allow. Remove "
                "them or, if they are loci, name them and correct that number."
            )
        if len(row) <= count or whole(row[0]) is None:
            raise InputError(
                f"{source}, line {line.number}: needs a population's number and {count} genotypes, "
                f"as {stated} says, but has {len(row)} entries. Write 0 for a missing genotype."
            )
    populations = [str(int(whole(row[0]) or 0)) for row in rows]
    if rows and len(set(populations)) != groups:
        account_of(source).warn(
            f"{stated} promises {groups} populations, but {len(set(populations))} have animals. "
            "Is the file complete?"
        )
    loci = [Locus(name.text, [row[i] for row in rows]) for i, name in enumerate(names, 1)]
    ids = [str(number) for number in range(1, len(rows) + 1)]
    return Draft(
        source, [line.number for line in body], ids, populations, loci, digits=digits, zero_is_missing=True
    )


def write(genotypes: Genotypes) -> str:
    cells, highest = packed(genotypes, whole_only=True)
    lines = [f"{len(genotypes.populations)} {len(genotypes.loci)} {highest} {len(cells[0][0]) // 2}"]
    lines += unique(plain(name, ' ,;"') for name in genotypes.loci)
    for animal in genotypes.population.argsort(kind="stable"):
        lines.append(f"{genotypes.population[animal] + 1} {' '.join(cells[animal])}")
    return "\n".join(lines) + "\n"
