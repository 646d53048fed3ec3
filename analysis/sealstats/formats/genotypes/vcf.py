"""VCF: a line a site and a column an animal, of which the GT field is read. It holds no populations."""

import re
from functools import cache

from sealstats.errors import InputError
from sealstats.formats.account import account_of
from sealstats.formats.genotypes.calls import Draft, Hints, Locus
from sealstats.formats.genotypes.lines import Line
from sealstats.formats.genotypes.unread import polyploid

_FIXED = 9
_ROLES = {"CHROM": "site", "POS": "site", "ID": "site", "REF": "alleles", "ALT": "alleles"}


def recognise(lines: list[Line]) -> bool:
    return any(line.text.upper().startswith(("##FILEFORMAT=VCF", "#CHROM")) for line in lines[:1000])


def _cells(line: Line) -> list[str]:
    return [cell.strip() for cell in line.text.split("\t")] if "\t" in line.text else line.text.split()


def read(source: str, lines: list[Line], hints: Hints) -> Draft:
    at = next((at for at, line in enumerate(lines) if line.text.upper().startswith("#CHROM")), None)
    if at is None or len(heads := _cells(lines[at])) <= _FIXED:
        raise InputError(
            f"{source}: no #CHROM line names any animals, with tabs between its columns. "
            "Give the VCF file as it was written, with its genotypes."
        )
    account, body = account_of(source), [line for line in lines[at + 1 :] if line.text[0] != "#"]
    account.headings, account.rows = [heads[0][1:].upper(), *heads[1:]], len(body)
    account.used |= _ROLES | {"FILTER": "filter", "FORMAT": "format"}
    ignored = set(account.ignored(account.headings))
    kept = [i for i in range(_FIXED, len(heads)) if heads[i] not in ignored]
    account.used |= {heads[i]: "animal" for i in kept}
    for name in ignored - set(_ROLES):
        account.leave(name, "as asked")
    loci: dict[str, Locus] = {}
    failed, numbered = [], cache(_numbered)
    for line in body:
        cells, place = _cells(line), f"{source}, line {line.number}"
        if len(cells) != len(heads):
            raise InputError(
                f"{place}: has {len(cells)} entries where the #CHROM line has {len(heads)}. "
                "Is the file cut short?"
            )
        if cells[6].upper() not in ("PASS", ".", "") and "FILTER" not in ignored:
            failed.append(line.number)
            continue
        if "GT" not in (fields := cells[8].split(":")):
            raise InputError(f"{place}: has no GT field. Call the genotypes: likelihoods are not read.")
        field, bases = fields.index("GT"), [cells[3], *cells[4].split(",")]
        try:
            calls = [numbered(cells[i].split(":", field + 1)[field], len(bases)) for i in kept]
        except IndexError:
            raise InputError(f"{place}: an animal has no GT field. Write ./. for a missing call.") from None
        except ValueError as error:
            call = error.args[0]
            if re.fullmatch(r"[\d.]+([/|][\d.]+){2,}", call):
                raise polyploid(place, f"'{call}' has more than two alleles") from None
            raise InputError(
                f"{place}: '{call}' is not a genotype of this site's {len(bases)} alleles, such as 0/1. "
                "Correct it, or write ./. if it is missing."
            ) from None
        name = f"{cells[0]}_{cells[1]}" if cells[2] in (".", "") or cells[2] in loci else cells[2]
        name += f"_line{line.number}" * (name in loci)
        mitochondrial = cells[0].lower().removeprefix("chr") in ("m", "mt", "mtdna")
        loci[name] = Locus(name, calls, haploid=mitochondrial, names=dict(enumerate(bases, 1)))
    if failed:
        account.leave_rows(failed, "failed their FILTER; --ignore FILTER keeps them")
    ids = [heads[i] for i in kept]
    return Draft(source, [lines[at].number] * len(ids), ids, None, list(loci.values()), zero_is_missing=True)


def _numbered(call: str, alleles: int) -> str:
    """A genotype with its alleles numbered from 1, and 0 for a missing one."""
    copies = re.split("[/|]", call.lstrip("/|"))
    if set(copies) == {"."}:
        return ""
    if len(copies) > 2 or not all(copy == "." or copy in map(str, range(alleles)) for copy in copies):
        raise ValueError(call)
    return "/".join("0" if copy == "." else str(int(copy) + 1) for copy in copies)
