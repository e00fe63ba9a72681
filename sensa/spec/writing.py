"""A spec's data as YAML."""

from typing import Any

import yaml


class _Dumper(yaml.SafeDumper):
    """sensa reads every scalar as text, so only what would read as nothing needs quotes."""

    yaml_implicit_resolvers = {
        first: [resolver for resolver in resolvers if resolver[0].endswith((":null", ":merge"))]
        for first, resolvers in yaml.SafeDumper.yaml_implicit_resolvers.items()
    }

    def ignore_aliases(self, data: Any) -> bool:
        return True


for _kind in (int, float, bool):
    _Dumper.add_representer(_kind, lambda dumper, value: dumper.represent_str(repr(value).lower()))


def spec_text(data: dict[str, Any], comment: str) -> str:
    heading = "".join(f"# {line}\n" for line in comment.splitlines())
    return heading + yaml.dump(
        data, Dumper=_Dumper, sort_keys=False, allow_unicode=True, default_flow_style=None, width=100
    )
