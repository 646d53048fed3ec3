"""Genotype files: Genepop, FSTAT, STRUCTURE, GenAlEx, VCF, and plain tables."""

from sealstats.formats.genotypes.files import FORMATS, format_genotypes, read_genotypes, write_genotypes
from sealstats.formats.genotypes.sample import MISSING, Genotypes

__all__ = ["FORMATS", "MISSING", "Genotypes", "format_genotypes", "read_genotypes", "write_genotypes"]
