"""A reader's `Draft` to checked `Genotypes`.

A locus is decoded as a whole, because one cell cannot show whether 102 is an allele, or 01 and 02.
"""

import re
from collections import Counter
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from sealstats.errors import InputError, unknown
from sealstats.formats.account import account_of, listed, on_lines
from sealstats.formats.genotypes.calls import (
    LETTERS,
    Draft,
    Hints,
    Lettered,
    Locus,
    microvariant,
    no_call,
    split_pair,
    whole,
)
from sealstats.formats.genotypes.sample import MISSING, Genotypes
from sealstats.formats.genotypes.unread import POLYPLOID, polyploid

# Alleles up to this are numbers or repeats, and beyond it sizes, among which 0 can only be a missing call.
_MOST_NUMBERED = 50
_FAR_BASES = 60  # real loci have stray alleles some tens of bases from the rest
_ZERO_IN_DOUBT = (
    "0 may be an allele or a missing call. Add --missing 0 if it is missing, "
    "or --missing=-9 if it is an allele"
)


def finish(draft: Draft, hints: Hints) -> Genotypes:
    if not draft.ids or not draft.loci:
        lacking = "loci" if draft.ids else "animals"
        raise InputError(f"{draft.source}: no {lacking} were found. Is this a whole file of genotypes?")
    names = [locus.name for locus in draft.loci]
    for name, count in Counter(names).items():
        if count > 1:
            raise InputError(f"{draft.source}: {count} loci are named '{name}'. Give each its own name.")
    for name in hints.haploid:
        if name not in names:
            raise InputError(f"{draft.source}, --haploid: {unknown('locus', name, names)}")
    alleles = np.stack([_decode(draft, locus, hints) for locus in draft.loci], axis=1)
    _blank_missing(draft, alleles, hints)
    haploid = [_settle_ploidy(draft, locus, alleles[:, i], hints) for i, locus in enumerate(draft.loci)]
    account = account_of(draft.source)
    if single := [one.name for one, found in zip(draft.loci, haploid, strict=True) if found]:
        account.note(f"Read as haploid, with one allele an animal: {listed(single)}.")
    genotypes = Genotypes.from_arrays(
        alleles,
        draft.populations,
        loci=names,
        haploid=haploid,
        ids=draft.ids,
        mothers=draft.mothers,
        source=draft.source,
    )
    if not genotypes.typed.any():
        raise InputError(f"{draft.source}: every genotype is missing. Is this the right file?")
    _warn_of_odd_calls(draft, genotypes, hints)
    _warn_of_strays(draft, genotypes)
    half = (alleles >= 0).any(axis=2) & ~genotypes.typed
    for rows, what in (
        (half.any(axis=1), "genotypes with one allele of two count as untyped"),
        ((alleles < 0).all(axis=(1, 2)), "animals with no calls are counted, but add to no statistic"),
    ):
        if lines := [draft.lines[row] for row in np.flatnonzero(rows)]:
            account.warn(f"{what} ({on_lines(lines)}).")
    return replace(genotypes, names={locus.name: locus.names for locus in draft.loci if locus.names})


def _warn_of_odd_calls(draft: Draft, genotypes: Genotypes, hints: Hints) -> None:
    alleles, account = genotypes.alleles, account_of(draft.source)
    if spoilt := [name for name in draft.ids if re.fullmatch(r"\d[.,]?\d*E\+\d\d", name)]:
        account.warn(
            f"a spreadsheet has rounded {len(spoilt)} id(s), such as {spoilt[0]}. Each row is still one "
            "animal, but it cannot be matched to a mother or a population map. Restore the ids, as text."
        )
    nines = (alleles == 999).any(axis=(1, 2))
    if hints.missing is None and nines.any() and not ((alleles > 800) & (alleles != 999)).any():
        account.warn(
            f"line {draft.lines[nines.argmax()]}: 999 is read as an allele. If it marks a missing call, "
            "add --missing 999."
        )
    first, second = alleles[genotypes.typed & ~genotypes.haploid].T
    if len(first) >= 50 and (first == second).mean() < 0.02:
        account.warn(f"almost no genotype is homozygous. Are these really loci: {listed(genotypes.loci)}?")
    if len(genotypes) > 1 and (alleles.max(axis=(0, 2)) <= 1).all() and (alleles < 0).any():
        account.warn("no locus varies. If 0 is an allele, and not a missing call, add --missing=-9.")


def _warn_of_strays(draft: Draft, genotypes: Genotypes) -> None:
    """One mistyped size is enough to swamp a statistic that uses sizes."""
    alleles, found = genotypes.alleles, []
    for at in np.flatnonzero((alleles.max(axis=(0, 2)) > _FAR_BASES) & ~genotypes.haploid):
        if (locus := draft.loci[at]).names:
            continue
        strays, least, most = _stray_alleles(alleles[:, at])
        for size in (size for size in strays if size != 999):  # that has its own warning
            animal, copy = np.argwhere(alleles[:, at] == size)[0]
            line = (draft.second_lines if copy and draft.second_lines else draft.lines)[animal]
            found.append(f"line {line}: {locus.name} has allele {size}, where the rest are {least} to {most}")
    if found:
        more = f"; and {len(found) - 5} more" * (len(found) > 5)
        account_of(draft.source).warn(
            f"{'; '.join(found[:5])}{more}. Check for a slip of typing: each is used as it stands, and one "
            "wrong size can swamp R_ST."
        )


def _stray_alleles(calls: NDArray[np.int32]) -> tuple[list[int], int, int]:
    """A locus's rare alleles that lie far beyond the others, and the least and greatest of those others."""
    sizes, copies = np.unique(known := calls[calls >= 0], return_counts=True)
    if len(known) < 20:
        return [], 0, 0
    low, high = np.quantile(known, 0.1, method="higher"), np.quantile(known, 0.9, method="lower")
    margin = max(3 * (high - low), _FAR_BASES)
    is_far = (sizes < low - margin) | (sizes > high + margin) | ((sizes < low / 5) & (low > _FAR_BASES))
    is_stray = is_far & (copies <= 2)
    return sizes[is_stray].tolist(), int(sizes[~is_stray][0]), int(sizes[~is_stray][-1])


def _decode(draft: Draft, locus: Locus, hints: Hints) -> NDArray[np.int32]:
    """(animals, 2), with any 0 still in place."""
    if locus.second is not None:
        pairs = list(zip(locus.first, locus.second, strict=True))
    else:
        cells = [cell for cell in dict.fromkeys(locus.first) if cell != hints.missing and not no_call(cell)]
        parts = _split_cells(draft, locus, cells, hints)
        pairs = [parts.get(cell, ("", "")) for cell in locus.first]
    values, tenths = {}, {}
    for cell in dict.fromkeys(cell for pair in dict.fromkeys(pairs) for cell in pair):
        if cell == hints.missing or no_call(cell):
            values[cell] = MISSING
        elif digits := whole(cell):
            values[cell] = int(digits)
        elif variant := microvariant(cell):
            tenths[cell] = variant
        else:
            animal = next(i for i, pair in enumerate(pairs) if cell in pair)
            raise _not_a_call(draft, locus, animal, cell, pairs[animal].index(cell))
    if tenths:
        values = {cell: max(10 * value, MISSING) for cell, value in values.items()} | tenths
        locus.names = {value: f"{value / 10:g}" for value in values.values() if value > 0}
        account_of(draft.source).note(
            "Alleles such as 9.3 are read as microvariants, distinct from 9 and 10."
        )
    elif any(isinstance(cell, Lettered) for cell in set(locus.first)):
        locus.names = LETTERS
    return np.array([values[cell] for pair in pairs for cell in pair], np.int32).reshape(-1, 2)


def _not_a_call(draft: Draft, locus: Locus, animal: int, cell: str, copy: int) -> InputError:
    """--missing is offered only for a cell that cannot be a call written in some other way."""
    if POLYPLOID.fullmatch(cell):
        return polyploid(f"{draft.source}, line {draft.lines[animal]}", f"'{cell}' has more than two alleles")
    if re.search(r"\d[eE]\+\d|\d-[A-Z][a-z]{2}|^[A-Z][a-z]{2}-\d|\d{4}-\d\d-\d\d", cell):
        cause = "is what a spreadsheet has made of a genotype. Restore it, and keep the column as text"
    elif re.search(r"\d[.,]\d", cell):
        cause = "is not a whole allele, nor a microvariant such as 9.3. Bin the fragments' sizes into alleles"
    elif re.search(r"\d", cell) or re.fullmatch("(?i)[acgt]([/|: ]?[acgt])?", cell):
        cause = "is not an allele or a genotype like the others. Correct it, or write NA if it is missing"
    else:
        cause = (
            "is not an allele or a genotype. Correct it or, if it marks a missing call, "
            f"add --missing '{cell}'"
        )
    return draft.error(animal, locus, f"'{cell}' {cause}", copy)


def _split_cells(draft: Draft, locus: Locus, cells: list[str], hints: Hints) -> dict[str, tuple[str, str]]:
    """The two alleles of each distinct cell of a locus that has one cell an animal."""
    pairs = {cell: pair for cell in cells if (pair := split_pair(cell))}
    numbers = {cell: text for cell in cells if (text := whole(cell)) and int(text)}
    others = [cell for cell in cells if cell not in pairs and whole(cell) is None]
    haploid = locus.haploid or hints.is_haploid(locus.name)
    if haploid and others:
        names = sorted([*others, *numbers, *pairs])
        account_of(draft.source).note(
            f"The haplotypes of '{locus.name}' are numbered from 1: {listed(names)}."
        )
        return {name: (str(number), "") for number, name in enumerate(names, 1)}
    parts = pairs | {cell: (cell, "") for cell in cells if cell not in pairs}
    widest = max(map(len, numbers.values()), default=0)
    if not numbers or (widest <= 3 and (pairs or (haploid and not draft.digits))) or locus.haploid:
        return parts
    digits = hints.digits or draft.digits or _digits(list(numbers.values()))
    padded = any(text.startswith("0") for text in numbers.values())
    if widest <= digits:
        return parts
    for cell, text in numbers.items():
        # Spreadsheets strip leading zeros from every cell or from none.
        if len(text) > 2 * digits or (padded and len(text) < 2 * digits and not draft.digits):
            raise draft.error(
                list(locus.first).index(cell),
                locus,
                f"'{cell}' is not two alleles of {digits} digits each. Correct it or, if alleles have "
                "another width, give --digits",
            )
    parts |= {cell: ("0", "0") for cell in cells if not cell.strip("0")}
    return parts | {cell: (text[:-digits] or "0", text[-digits:]) for cell, text in numbers.items()}


def _digits(numbers: list[str]) -> int:
    """The width of an allele in genotypes such as 0102 or 151153, which may have lost leading zeros."""
    widths = Counter(map(len, numbers))
    if widths[5] + widths[6] > widths[3] + sum(len(n) == 4 and n[1] != "0" for n in numbers):
        return 3
    # 1002 and 3004 are 001002 and 003004 rather than alleles 10 and 30.
    pattern = r"[1-9]0\d\d" if len(numbers) > 4 else "[1-9]00[1-9]"
    stripped = all(re.fullmatch(pattern, n) for n in numbers)
    return 3 if stripped and len({n[0] for n in numbers}) > 1 else 2


def _blank_missing(draft: Draft, alleles: NDArray[np.int32], hints: Hints) -> None:
    """0 is a missing call, unless the alleles are numbered from 0."""
    code = None if hints.missing is None else whole(hints.missing)
    if code:
        alleles[alleles == int(code)] = MISSING
    zero = alleles == 0
    numbered = np.where(alleles > 0, alleles, np.inf).min(axis=(0, 2)) <= _MOST_NUMBERED
    numbered |= (alleles <= 0).all(axis=(0, 2))
    numbered &= [not locus.names for locus in draft.loci]
    if hints.missing is not None and hints.missing.startswith("-"):
        zero[:, numbered] = False
    elif not draft.zero_is_missing and zero.any():
        numbered &= [not locus.haploid and not hints.is_haploid(locus.name) for locus in draft.loci]
        if _zero_is_an_allele(draft, alleles, numbered):
            zero[:, numbered] = False
            account_of(draft.source).note("Alleles are 0 and 1, so 0 is not read as a missing call.")
    elif (
        hints.missing is None
        and alleles.max() == 1
        and len(odd := np.argwhere((alleles == [0, 1]).all(axis=2))) > 2
    ):
        # The format says that 0 is missing, but then no locus would vary.
        raise draft.error(odd[0, 0], draft.loci[odd[0, 1]], _ZERO_IN_DOUBT)
    alleles[zero] = MISSING


def _zero_is_an_allele(draft: Draft, alleles: NDArray[np.int32], numbered: NDArray[np.bool_]) -> bool:
    """It is if the only other allele is 1. If it often stands beside other alleles, the user is asked."""
    calls = alleles[:, numbered]
    beside = (calls == 0).any(axis=2) & (calls > 0).any(axis=2)
    if calls.size and calls.max() == 1 and (calls == 0).any() and (beside.any() or numbered.all()):
        return True
    beside &= (calls[:, :, 1] > 0).any(axis=0)  # a haploid locus may be padded with 0
    gaps = (calls == 0).all(axis=2).sum()
    widespread = beside.sum() >= min(max(3, 0.05 * beside.size, gaps), max(2, 0.25 * beside.size))
    for place, index in enumerate(np.flatnonzero(numbered)):
        locus, odd, own = draft.loci[index], beside[:, place], calls[:, place]
        if odd.any() and own[own > 0].min() <= (3 if widespread else 1):
            coded = any(cell.startswith(("-9", "./")) for cell in {*locus.first, *(locus.second or ())})
            if coded or widespread or odd.sum() >= max(3, 0.15 * len(odd)):
                dosages = ", or --dosages if each column counts one allele's copies"
                offer = dosages * bool(locus.second and calls.max() == 2)
                raise draft.error(int(odd.argmax()), locus, _ZERO_IN_DOUBT + offer)
    return False


def _settle_ploidy(draft: Draft, locus: Locus, calls: NDArray[np.int32], hints: Hints) -> bool:
    """Whether the locus is haploid; if so, its allele is moved to the first copy."""
    both = (calls >= 0).all(axis=1)
    mixed = both & (calls[:, 0] != calls[:, 1])
    if mixed.any() and locus.name in hints.haploid:
        raise draft.error(int(mixed.argmax()), locus, "a heterozygote. Correct it, or leave out --haploid")
    named = (locus.haploid or hints.is_haploid(locus.name)) and not mixed.any()
    if haploid := bool(named or (not both.any() and (calls >= 0).any())):
        calls[:, 0], calls[:, 1] = calls.max(axis=1), MISSING
    return haploid
