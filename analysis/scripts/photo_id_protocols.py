"""One visit or two? Table A1.1 of Harrison (2006) beside this simulator's figures.

Usage: python analysis/scripts/photo_id_protocols.py [FOLDER]
"""

import sys
from pathlib import Path

from haulout.cli.printing import print_rows
from haulout.studies.reproduce.season import checks, table_a1_1

folder = Path(sys.argv[1] if len(sys.argv) > 1 else "outputs/photo-id-protocols")
result = table_a1_1()
rows = [(check.name, check.published, check.obtained, check.passed) for check in checks(result)]
print_rows(["figure", "published", "obtained", "within 2% or 3 animals"], rows)
result.write(folder)
print(f"The report and its figures are in {folder}")
