"""python -m benchmarks [PART ...]"""

import importlib
import importlib.metadata
import os
import platform
import sys

TIMED = ("speed", "fitting_time", "runner", "workers", "scale")
STATISTICAL = ("small_budgets", "lost_runs", "accuracy", "chaos", "dependence", "stopping", "calibrate")
QUESTIONS = ("fitted_outcomes", "questions", "rare_events", "stochastic")
ERROR_RATES = ("claims", "decisions", "given_data", "alarms", "wrappers")
PARTS = (*TIMED, *STATISTICAL, *ERROR_RATES, *QUESTIONS)

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(PARTS):
        sys.exit(f"unknown part {unknown.pop()}; choose from {', '.join(PARTS)}")
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # the peers' modules are compiled, so sensa's must be too
    versions = ", ".join(
        f"{name} {importlib.metadata.version(name)}" for name in ("numpy", "scipy", "SALib", "openturns")
    )
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}, {versions}")
    for part in sys.argv[1:] or PARTS:
        module = importlib.import_module(f"benchmarks.{part}")
        print(f"\n## {part}: {module.__doc__}\n", flush=True)
        module.main()
