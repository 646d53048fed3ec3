"""What a scenario loses of the one that it extends, since a list replaces the parent's whole list."""

from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

# Those that act on the seals unseen. Other colonies, loci or samples show in the results themselves.
_LISTS = (
    *("removals", "catastrophes", "covariate_mortality", "disturbances", "effects", "traits"),
    *("survival.table", "breeding.table", "movement.table"),
)
_USUAL_CAUSE = {"removals": "cull", "catastrophes": "catastrophe", "covariate_mortality": "human activity"}
_MOST_NAMED = 4


def dropped_notes(inherited: dict[str, Any], given: dict[str, Any], child: str, parent: str) -> Iterator[str]:
    """A sentence for each list with rows of the parent's that the child does not restate."""
    for key in _LISTS:
        before, now = _rows(inherited, key), _rows(given, key)
        # An empty list, or one file in place of another, is no attempt to add a row.
        if not now or all("file" in row for row in before + now):
            continue
        if lost := Counter(_label(row, key) for row in before) - Counter(_label(row, key) for row in now):
            names = [*list(lost)[:_MOST_NAMED], *["others"] * (len(lost) > _MOST_NAMED)]
            yield (
                f"The {key.replace('.', ' ').replace('_', ' ')} of {child} leave{'s' * (key[-1] != 's')} out "
                f"what {parent} had: {'; '.join(names)}. A list replaces the parent's whole list, "
                f'so copy in any rows that you want to keep. If none, add without = ["{key}"].'
            )


def _rows(content: Any, key: str) -> list[dict[str, Any]]:
    for part in key.split("."):
        content = content.get(part) if isinstance(content, dict) else None
    return [row for row in (content if isinstance(content, list) else [content]) if isinstance(row, dict)]


def _label(row: dict[str, Any], key: str) -> str:
    """What a row is about, apart from its amounts. The rows are not yet validated."""
    if "file" in row:
        return f"the rows of {Path(str(row['file'])).name}"
    if "name" in row:
        return str(row["name"])
    what = f"the effect on {row['on']}" if "on" in row else row.get("cause", _USUAL_CAUSE.get(key))
    parts = {"year": "in", "colony": "at"} | ({} if what else {"sex": "for", "age": "for age"})
    where = [f"{word} {_listed(row[part])}" for part, word in parts.items() if part in row]
    return " ".join([str(what or "a row"), *where])


def _listed(value: Any) -> str:
    return ", ".join(map(str, value)) if isinstance(value, list) else str(value)
