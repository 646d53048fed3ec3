"""Hiby et al. (1992): the females behind the Farne Islands' pups, by each of the paper's two methods.

Usage: python analysis/scripts/hiby_1992.py
"""

from sealstats.published import hiby_1992

PUBLISHED = {(0.98, 1956): "3,971 (3,100 to 5,600)", (0.95, 1963): "4,637 (3,000 to 6,800)"}

if __name__ == "__main__":
    for (survival, first_year), published in PUBLISHED.items():
        fit = hiby_1992.farne_fit(survival, first_year)
        print(
            f"survival {survival}, fitting {first_year}-71: {fit.females:,.0f} females in 1972 "
            f"({fit.interval[0]:,.0f} to {fit.interval[1]:,.0f}); published: {published}"
        )
