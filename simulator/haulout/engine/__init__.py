"""The simulator.

model       `SealModel`, whose `step` is the only yearly loop; `agents` shows its seals to Mesa
year        the processes of a year, in order
state/      the seals, their pedigree, their rates and their records
processes/  what happens to them
sampling/   what a field team sees of them
"""
