"""Working out users' formulas for every seal.

program   turns a plain tree (see `scenario.vocabulary`) into instructions, and runs them on a world
machine   the one kernel that follows any instructions, so that a new formula compiles nothing
maths     the functions and random draws that it needs
faults    says which formula gave an impossible value, and to whom
"""
