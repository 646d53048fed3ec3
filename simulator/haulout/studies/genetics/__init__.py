"""`haulout genetics`: statistics of genotypes."""
