"""Read a config's values as their writer meant them."""

import re
from typing import Any

import yaml

# YAML 1.2's core schema, with merge keys. In PyYAML's 1.1, 1e-6 is text and 2024_02 is a number.
_SCALARS = {
    "null": r"null|Null|NULL|~|",
    "bool": r"true|True|TRUE|false|False|FALSE",
    "float": r"[-+]?((\d+\.?\d*|\.\d+)([eE][-+]?\d+)?|\.(inf|Inf|INF))",
    "merge": r"<<",
}


class _Loader(yaml.SafeLoader):
    """A whole number is an integer, however it is written, and a key is always text."""

    yaml_implicit_resolvers = {  # noqa: RUF012
        None: [(f"tag:yaml.org,2002:{tag}", re.compile(f"({p})$")) for tag, p in _SCALARS.items()]
    }

    def construct_number(self, node: Any) -> float:
        if node.value.isdecimal():  # a seed may have more digits than a float holds
            return int(node.value)
        value = self.construct_yaml_float(node)
        return int(value) if value.is_integer() and abs(value) < 2**53 else value

    def construct_mapping(self, node: Any, deep: bool = False) -> Any:
        self.flatten_mapping(node)
        return {key.value: self.construct_object(value, deep) for key, value in node.value}


_Loader.add_constructor("tag:yaml.org,2002:float", _Loader.construct_number)


def load(text: str | bytes) -> Any:
    return yaml.load(text, _Loader)


def listed(value: str | list[str] | None) -> list[str]:
    """For a key that takes one name or several."""
    return [value] if isinstance(value, str) else value or []


def in_order(value: Any) -> Any:
    """Sort the keys at every depth, so that the order of writing them never redoes a job."""
    return (
        {key: in_order(value[key]) for key in sorted(value)} if isinstance(value, dict) else value
    )
