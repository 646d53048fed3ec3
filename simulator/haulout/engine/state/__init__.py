"""The state of the population: the seals, their pedigree, their rates and their records."""
