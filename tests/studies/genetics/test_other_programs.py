"""adegenet and Biopython find in a default export the genotypes that were exported."""

import io
import shutil
import subprocess
from collections import Counter

import pandas as pd
import pytest

import haulout
from sealstats.genetics import allele_frequencies, read_genotypes

TABLE = """id,pop,Hg3.6_a,Hg3.6_b,Pv 9#2_a,Pv 9#2_b,Pop.1_a,Pop.1_b,mtDNA
1,Isle of May,,,162,164,7,9,H1
O'Neil,Isle of May,93,,162,162,7,7,H2
3,Isle of May,93,101,164,164,9,12,H1
1,Faray,99,99,,,12,12,H3
3,Faray,93,99,160,162,7,12,H3
"""
R = """
suppressMessages(library(adegenet))
found <- list(
  genepop = read.genepop("seals.gen", ncode = 3, quiet = TRUE),
  fstat = read.fstat("seals.dat", quiet = TRUE),
  structure = read.structure("seals.str", n.ind = 5, n.loc = 3, onerowperind = FALSE, col.lab = 1,
                             col.pop = 2, col.others = 0, row.marknames = 1, ask = FALSE, quiet = TRUE))
for (format in names(found)) {
  counts <- tab(genind2genpop(found[[format]], quiet = TRUE))
  cat(paste(format, row(counts), as.integer(locFac(found[[format]]))[col(counts)],
            unlist(alleles(found[[format]]))[col(counts)], counts, sep = ","), sep = "\\n")
}
"""


@pytest.fixture
def expected(tmp_path):
    """Copies by population, locus and allele, with the first two numbered from 1."""
    (tmp_path / "seals.csv").write_text(TABLE)
    for format, ending in (("genepop", "gen"), ("fstat", "dat"), ("structure", "str")):
        haulout.export(tmp_path / "seals.csv", format, tmp_path / f"seals.{ending}")
    sample = read_genotypes(tmp_path / "seals.csv")
    table = allele_frequencies(sample).query("locus != 'mtDNA' and count > 0")
    return {
        (sample.populations.index(group) + 1, sample.loci.index(locus) + 1, allele): count
        for group, locus, allele, count, _ in table.to_numpy()
    }


def test_biopython(expected, tmp_path):
    genepop = pytest.importorskip("Bio.PopGen.GenePop")
    with (tmp_path / "seals.gen").open() as file:
        record = genepop.read(file)
    assert record.loci_list == ["Hg3_6", "Pv_9_2", "P_op_1"]
    assert expected == Counter(
        (group, locus, allele)
        for group, animals in enumerate(record.populations, 1)
        for _, calls in animals
        for locus, call in enumerate(calls, 1)
        for allele in filter(None, call)
    )


def test_adegenet(expected, tmp_path):
    if not shutil.which("Rscript"):
        pytest.skip("R is absent")
    (tmp_path / "read.R").write_text(
        f'if (!nzchar(system.file(package = "adegenet"))) quit(status = 77)\n{R}'
    )
    done = subprocess.run(["Rscript", "read.R"], cwd=tmp_path, capture_output=True, text=True, check=False)
    if done.returncode == 77:
        pytest.skip("adegenet is absent")
    assert done.returncode == 0, done.stderr
    table = pd.read_csv(io.StringIO(done.stdout), names=["format", "group", "locus", "allele", "copies"])
    for format in ("genepop", "fstat", "structure"):
        own = table[(table["format"] == format) & (table["copies"] > 0)]
        assert own.set_index(["group", "locus", "allele"])["copies"].to_dict() == expected, format
