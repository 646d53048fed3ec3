"""The rows of the population's two blocks."""

# `wide`, of 64-bit words. IDS holds a seal's own id in its low half and her last sire's in its high half,
# and PARENTS the mother's and the father's; an id of 0 is nobody.
# From GENOTYPE, each word of the genome has two rows: the mother's copy, then the father's.
KEY, IDS, PARENTS, GENOTYPE = range(4)
# `narrow`, of 16-bit integers. HAPLOTYPE is there only with mtDNA.
AGE, SEX, COLONY, NATAL, BRED, HAPLOTYPE = range(6)

HALF = 32
MAX_ID = 2**HALF - 1  # also the mask of a low half
MAX_AGE = 32_000
BLOCK = 1024  # seals whose draws are made together, and stay in the nearest cache
