"""Tables of changes to a scenario, by dotted key."""

from typing import Annotated, Any

from pydantic import BeforeValidator

from haulout.scenario.document import Fault


def dotted(table: Any, start: str = "") -> Any:
    """TOML reads survival.female = 0.9 as a table within a table. This joins such keys again."""
    if not isinstance(table, dict):
        return table
    flat: dict[str, Any] = {}
    for key, value in table.items():
        name = f'{start}"{key}"' if start and "." in key else f"{start}{key}"
        nested = isinstance(value, dict) and value and not {"distribution", "file"} & value.keys()
        flat |= dotted(value, f"{name}.") if nested else {name: value}
    return flat


def _given(value: Any) -> Any:
    if value is None:
        raise Fault("cannot be None. Give a value, or leave it out")
    return value


Setting = Annotated[Any, BeforeValidator(_given)]
Changes = Annotated[dict[str, Setting], BeforeValidator(dotted)]
