"""A spec's data as YAML."""

from typing import Any

import yaml


class _Dumper(yaml.SafeDumper):
    """Quotes only what would read as nothing, since sensa reads every scalar as text."""

    yaml_implicit_resolvers = {
        first: [resolver for resolver in resolvers if resolver[0].endswith((":null", ":merge"))]
        for first, resolvers in yaml.SafeDumper.yaml_implicit_resolvers.items()
    }

    def ignore_aliases(self, data: Any) -> bool:
        return True


for _kind in (int, float, bool):
    _Dumper.add_representer(_kind, lambda dumper, value: dumper.represent_str(repr(value).lower()))


def yaml_text(data: dict[str, Any], flow: bool = True) -> str:
    """Write the data as YAML. With `flow`, the innermost mappings and lists each take one line."""
    style = None if flow else False
    return yaml.dump(data, Dumper=_Dumper, sort_keys=False, allow_unicode=True, default_flow_style=style, width=100)


def spec_text(data: dict[str, Any], comment: str) -> str:
    """Write a whole spec, under a comment."""
    return "".join(f"# {line}\n" for line in comment.splitlines()) + yaml_text(data)
