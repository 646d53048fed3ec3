"""What the codes in a history mean, where they are not all sites.

MARK writes live sightings and dead recoveries as pairs, multimark writes the side that was seen, and a state
that could not be told is often U. No file says which it holds, so each is recognised by a pattern that sites
would not give. `Coding` settles it when the pattern is too weak.
"""

from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sealstats.errors import InputError, unknown
from sealstats.formats.account import account_of
from sealstats.recapture.data import Flags, Histories, Integers
from sealstats.recapture.sightings import Sightings, as_sightings

Codes = NDArray[np.str_]

_UNKNOWN = ("U", "u", "?")
_DEAD = ("D", "X", "DEAD")
# A pattern that holds where so many exceptions were to be expected is no accident (exp(-7) is 0.001).
_SURE, _DOUBTFUL = 7.0, 2.5
_FEWEST_STEPS = 10


class Coding(NamedTuple):
    """`unknown` is the code, or label, of a sighting whose site or state is not known, and `dead` the code of
    a carcass. `sites` is how many the user has named. With `recoveries`, a catalogue's carcasses are kept."""

    codes: Literal["sites", "sides", "live-dead"] | None = None
    unknown: str | None = None
    dead: str | None = None
    sites: int = 0
    recoveries: bool = False


class Decoded(NamedTuple):
    """`codes` now holds only sites, "0" and ".". The others are as in `Histories`."""

    codes: Codes
    unplaced: Flags
    recovered: Integers


def decode(source: str, codes: Codes, counts: Integers, lines: Integers, coding: Coding) -> Decoded:
    account, recovered = account_of(source), np.full(len(codes), -1)
    found = sorted(set(np.unique(codes).tolist()) - {"0", "."})
    guessing = coding.codes is None and not (1 < coding.sites == len(found))
    if coding.codes == "live-dead" or (guessing and _is_live_dead(source, codes, counts)):
        codes, recovered = _unpaired(source, codes, lines)
        account.note(
            f"The histories are MARK's live-dead pairs: {codes.shape[1] - 1} occasions, each followed by "
            f"whether the animal was found dead ({counts[recovered >= 0].sum():,} were)."
            + " If every column is an occasion, add --codes sites."
            * guessing
        )
    elif dead := _named(source, "--dead-code", coding.dead, found) or (
        guessing and _dead_code(source, codes, counts, found)
    ):
        ever = (codes == dead).any(axis=1)
        recovered = np.where(ever, (codes == dead).argmax(axis=1) - 1, -1)
        codes = np.where(codes == dead, "0", codes)
        _refuse(
            source, lines, ever & ~_seen_by(codes, recovered), "found dead, but was never seen alive before"
        )
        account.note(f"{dead} is read as found dead since the occasion before ({counts[ever].sum():,} were).")
    found = sorted(set(np.unique(codes).tolist()) - {"0", "."})
    doubt = _named(source, "--unknown-state", coding.unknown, found) or (
        guessing and _unknown_code(source, codes, counts, found)
    )
    unplaced = codes == doubt if doubt else np.zeros(codes.shape, dtype=bool)
    if doubt:
        account.note(
            f"{doubt} is read as seen, with the site or state unknown."
            + " If it is a site of its own, add --codes sites." * (coding.unknown is None)
        )
    return Decoded(np.where(unplaced, "0", codes), unplaced, recovered)


def with_sides(source: str, histories: Histories, coding: Coding) -> Histories | Sightings:
    """Sightings of sides, if the codes are multimark's: 1 left, 2 right, 3 both apart and 4 both at once."""
    found, account = set(histories.layout.sites), account_of(source)
    is_plain = found <= set("1234") and not (
        histories.lost.any() or histories.unplaced.any() or (histories.recovered >= 0).any()
    )
    if coding.codes == "sides" and not is_plain:
        raise InputError(
            f"{source}: with --codes sides, a history may hold only 0, 1 (left), 2 (right), 3 (both, apart) "
            "and 4 (both at once), and no count may be negative."
        )
    if not is_plain or coding.codes not in (None, "sides") or (not coding.codes and coding.sites > 1):
        return histories
    codes = np.array([0, *map(int, histories.layout.sites)])[histories.seen]
    if not coding.codes and not _are_sides(source, codes, histories.counts, found):
        return histories
    account.note(
        "The codes are multimark's: 1 is the left side, 2 the right, 3 both apart and 4 both at once."
        + " If they are sites, add --codes sites." * (coding.codes is None)
    )
    return as_sightings(histories, codes)


def _are_sides(source: str, codes: Integers, counts: Integers, found: set[str]) -> bool:
    left, right, apart, linked = ((codes == code).any(axis=1) for code in range(1, 5))
    if found == set("12") and not (left & right).any() and counts[(codes > 0).sum(axis=1) > 1].sum() > 10:
        account_of(source).note(
            "No history has both 1 and 2, which are read as sites. If they are the left and right sides, add "
            "--codes sides."
        )
    # Only a 4 links the sides. But sites numbered 1, 2 and 4 are odd enough without that.
    are_linked = linked[(left & right) | apart].all()
    if not (found == set("124") or (found == set("1234") and are_linked)):
        return False
    whole = linked | ~are_linked  # a record of one side keeps its code
    before, after, weights = _steps(codes[whole], codes[whole] > 0, counts[whole])
    trials = weights.sum()
    chance = sum(weights[before == code].sum() * weights[after == code].sum() for code in range(1, 5))
    if trials < 2 * _FEWEST_STEPS or _is_more(weights[before == after].sum(), chance / trials, trials):
        account_of(source).warn("the codes are read as sites. If they are multimark's, add --codes sides.")
        return False
    return True


def _steps(codes: NDArray, sighted: Flags, counts: Integers) -> tuple[NDArray, NDArray, Integers]:
    """The code at each sighting that has a later one, the code at that, and the number of animals."""
    row, occasion = np.nonzero(sighted)
    again, seen = row[1:] == row[:-1], codes[row, occasion]
    return seen[:-1][again], seen[1:][again], counts[row[1:][again]]


def _is_more(count: float, expected: float, trials: float) -> bool:
    """Whether animals keep their code clearly more than by chance, as they keep to sites."""
    return count - expected > max(2 * np.sqrt(expected * (1 - expected / trials)), 0.15 * trials)


def _sighted(codes: Codes) -> Flags:
    return (codes != "0") & (codes != ".")


def _seen_by(codes: Codes, occasion: Integers) -> Flags:
    return (_sighted(codes) & (np.arange(codes.shape[1]) <= occasion[:, None])).sum(axis=1) > 0


def _finality(codes: Codes, counts: Integers, marked: Flags) -> float:
    """If `marked` sightings are never an animal's first and always her last, how many exceptions were to be
    expected had they been like the others; otherwise 0."""
    sighted = _sighted(codes)
    so_far = sighted.cumsum(axis=1)
    followed = so_far < so_far[:, -1:]
    if (marked & (followed | (so_far == 1))).any():
        return 0.0
    others = (sighted & ~marked) * counts[:, None]
    again = (others * followed)[:, :-1].sum() / max(others[:, :-1].sum(), 1)
    return float(again * (counts @ marked[:, :-1]).sum())


def _is_live_dead(source: str, codes: Codes, counts: Integers) -> bool:
    if codes.shape[1] % 2 or codes.shape[1] < 4 or not np.isin(codes[:, 1::2], ["0", "1", "."]).all():
        return False
    marked = (codes == "1") & (np.arange(codes.shape[1]) % 2 == 1)
    evidence = _finality(codes, counts, marked)
    if _DOUBTFUL <= evidence < _SURE:
        raise InputError(
            f"{source}: no animal is seen after an even-numbered occasion, so these may be MARK's live-dead "
            f"pairs. Add --codes live-dead for {codes.shape[1] // 2} occasions with recoveries, or --codes "
            f"sites for {codes.shape[1]} occasions."
        )
    if 0 < evidence < _DOUBTFUL and counts.sum() >= 30:
        account_of(source).warn(
            "no animal is seen after an even-numbered occasion. If these are MARK's live-dead pairs, add "
            "--codes live-dead."
        )
    return evidence >= _SURE


def _unpaired(source: str, codes: Codes, lines: Integers) -> tuple[Codes, Integers]:
    """The live sightings, with one more occasion to end the last interval, and when each was found dead."""
    if codes.shape[1] % 2:
        raise InputError(
            f"{source}: live-dead histories come in pairs, but these have {codes.shape[1]} codes. Leave out "
            "--codes, or if one code stands for a carcass, name it with --dead-code."
        )
    live, dead = codes[:, ::2], codes[:, 1::2]
    odd = ~np.isin(dead, ["0", "1", "."]).all(axis=1) | ((dead == "1").sum(axis=1) > 1)
    _refuse(source, lines, odd, "not found dead once or never: the second of each pair must be 0, or once 1")
    recovered = np.where((dead == "1").any(axis=1), (dead == "1").argmax(axis=1), -1)
    early = (recovered >= 0) & ~_seen_by(live, recovered)
    _refuse(source, lines, early, "found dead, but was never seen alive before")
    return np.column_stack([live, np.full(len(live), "0")]), recovered


def _refuse(source: str, lines: Integers, wrong: Flags, fault: str) -> None:
    if wrong.any():
        raise InputError(f"{source}, line {lines[wrong.argmax()]}: the animal is {fault}. Correct it.")


def _named(source: str, option: str, code: str | None, found: list[str]) -> str:
    if code is None:
        return ""
    if not (same := [other for other in found if other.casefold() == code.casefold()]):
        raise InputError(f"{source}: {option}: {unknown('code', code, found)}")
    return same[0]


def _dead_code(source: str, codes: Codes, counts: Integers, found: list[str]) -> str:
    for code in found[: 40 * (len(found) > 1)]:
        if (evidence := _finality(codes, counts, codes == code)) >= _DOUBTFUL and code.upper() in _DEAD:
            return code
        if evidence >= _SURE:
            raise InputError(
                f"{source}: code {code} always ends a history and never starts one. If it means found dead, "
                f"add --dead-code {code}. If it is a site or state, add --codes sites."
            )
        if code.upper() in _DEAD:
            before, _, again = _steps(codes, _sighted(codes), counts)
            if (counts @ (codes[:, :-1] == code)).sum() > 20 * max(again[before == code].sum(), 1):
                account_of(source).warn(
                    f"{code} is read as a site, but few animals are seen after it. If it means found dead, "
                    f"add --dead-code {code}."
                )
    return ""


def _unknown_code(source: str, codes: Codes, counts: Integers, found: list[str]) -> str:
    """Among other letters, U may be a place such as Upper Bay. But animals keep to a place."""
    code = next((code for code in found if code in _UNKNOWN or code.casefold() == "unknown"), "")
    if not code or len(found) < 3:
        return ""
    if code not in "Uu" or all(other.isdigit() for other in found if other != code):
        return code
    before, after, weights = _steps(codes, _sighted(codes), counts)
    trials, usual = weights[before == code].sum(), weights[after == code].sum() / max(weights.sum(), 1)
    if trials >= _FEWEST_STEPS and not _is_more(
        weights[(before == code) & (after == code)].sum(), trials * usual, trials
    ):
        return code
    account_of(source).warn(
        f"{code} is read as a site. If it means a site or state not known, add --unknown-state {code}."
    )
    return ""
