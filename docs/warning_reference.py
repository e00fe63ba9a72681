"""Prints docs/warnings.md from the list of warning codes."""

from sensa.diagnostics import AREAS

INTRODUCTION = """# Warning codes

Each warning ends with its code in brackets. The code stays the same in later releases, while the wording may change.
JSON has both under `diagnostics`. To hide a warning that you understand, list its code in the spec:

```yaml
ignore_warnings: [few-runs]
```

`make docs` writes this page."""

print(INTRODUCTION)
for title, codes in AREAS.items():
    print(f"\n## {title}\n")
    for code, meaning in codes.items():
        print(f"- `{code}`: {meaning}")
