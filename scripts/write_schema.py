"""Writes the case file's JSON schema, for editors. Run it after changing a key; a test holds the two together."""

import json
from pathlib import Path
from typing import Any

import fvsolver

SCHEMA = Path(__file__).parent.parent / "fvsolver" / "case.schema.json"


def _for_toml(node: Any) -> Any:
    """TOML has no null, and a quantity's bounds are in SI, whatever its unit."""
    if isinstance(node, list):
        return [_for_toml(item) for item in node if item != {"type": "null"}]
    if not isinstance(node, dict):
        return node
    return {key: _for_toml(value) for key, value in node.items() if value is not None and key not in ("ge", "gt", "le")}


def schema() -> dict[str, Any]:
    whole = _for_toml(fvsolver.Case.model_json_schema())
    tables = whole["$defs"]
    for table in ("Layer", "Heater", "Probe"):  # these get a name if they have none
        tables[table]["required"].remove("name")
    tables["PumpCurve"] = {"anyOf": [{"type": "array", "title": "points of [flow, pressure]"}, tables["PumpCurve"]]}
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **whole, "description": "An fvsolver case."}


if __name__ == "__main__":
    SCHEMA.write_text(json.dumps(schema(), indent=1) + "\n", "utf-8")
