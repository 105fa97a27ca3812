"""Read a config's values as their writer meant them."""

import math
import re
from typing import Any

_WORDS = {"true": True, "false": False, "null": None, "~": None, "": None}
_NUMBER = r"[-+]?(\d+\.?\d*|\.\d+)"
_EXPONENT = r"[eE][-+]?\d{1,3}"
_NAMES = ("name", "figure", "file", "label")  # these keys hold text, whatever it looks like


def from_command_line(value: Any) -> Any:
    """Snakemake leaves `false` and all that is nested in `--config` as text: read it as YAML."""
    if isinstance(value, dict):
        return {k: item if k in _NAMES else from_command_line(item) for k, item in value.items()}
    if isinstance(value, list):
        return [from_command_line(item) for item in value]
    if not isinstance(value, str):
        return value
    if re.fullmatch(r"[-+]?\d+", value):
        return int(value)
    if re.fullmatch(f"{_NUMBER}({_EXPONENT})?", value):
        return float(value)
    return _WORDS.get(value.lower(), value)


def read_numbers(value: Any) -> Any:
    """YAML 1.1 takes 1e-6 for text: read it as a number. Whole numbers become integers."""
    if isinstance(value, dict):
        label = {"label": value["label"]} if isinstance(value.get("label"), str) else {}
        return {str(key): read_numbers(item) for key, item in value.items()} | label
    if isinstance(value, list):
        return [read_numbers(item) for item in value]
    if isinstance(value, str) and re.fullmatch(_NUMBER + _EXPONENT, value):
        value = float(value)
    if not isinstance(value, float):
        return value
    if math.isnan(value):  # it would pass every bound in the schema
        raise ValueError("a value is NaN")
    return int(value) if value.is_integer() and abs(value) < 2**53 else value


def listed(value: str | list[str] | None) -> list[str]:
    """For a key that takes one name or several."""
    return [value] if isinstance(value, str) else value or []


def in_order(value: Any) -> Any:
    """Sort the keys at every depth, so that the order of writing them never redoes a job."""
    return (
        {key: in_order(value[key]) for key in sorted(value)} if isinstance(value, dict) else value
    )
