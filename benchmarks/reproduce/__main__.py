"""Print the tables that docs/validation.md sums up, and fail if a row leaves its tolerance."""

import argparse
import sys

from benchmarks.common import in_parallel
from benchmarks.reproduce.parts import PARTS, made, with_tables
from benchmarks.reproduce.studies import ROOT

PAGE = ROOT / "docs" / "validation.md"


def main():
    parser = argparse.ArgumentParser(prog="python -m benchmarks.reproduce", description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)}; by default all")
    parser.add_argument("--write", action="store_true", help="put the findings and summaries into the page")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(PARTS):
        parser.error(f"there is no part {', '.join(sorted(unknown))}")
    names = arguments.parts or list(PARTS)
    results = in_parallel(made, [(name,) for name in names])
    if arguments.write:
        for name, tables in zip(names, results, strict=True):
            PAGE.write_text(with_tables(PAGE.read_text("utf-8"), name, tables.manual_text()), "utf-8")
    failures = [row for tables in results for row in tables.failures]
    if failures:
        sys.exit("\n".join(["Out of tolerance:", *failures]))


if __name__ == "__main__":
    main()
