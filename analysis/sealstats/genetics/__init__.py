"""Population genetics of microsatellites and SNPs. Every function takes a file's `Genotypes`."""

from sealstats.formats.genotypes import Genotypes, read_genotypes, write_genotypes
from sealstats.genetics.assignment import assign
from sealstats.genetics.clustering import cluster
from sealstats.genetics.distance import isolation_by_distance
from sealstats.genetics.fstatistics import f_statistics, fst_matrix, pairwise_fst
from sealstats.genetics.kinship import paternal_relatedness, relatedness
from sealstats.genetics.randomisation import disequilibrium, g_tests, hardy_weinberg
from sealstats.genetics.variation import allele_counts, allele_frequencies, diversity, expected_heterozygosity

__all__ = [
    "Genotypes",
    "allele_counts",
    "allele_frequencies",
    "assign",
    "cluster",
    "disequilibrium",
    "diversity",
    "expected_heterozygosity",
    "f_statistics",
    "fst_matrix",
    "g_tests",
    "hardy_weinberg",
    "isolation_by_distance",
    "pairwise_fst",
    "paternal_relatedness",
    "read_genotypes",
    "relatedness",
    "write_genotypes",
]
