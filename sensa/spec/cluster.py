"""The `cluster` section: where the model runs."""

from typing import Annotated, Any, Literal

from sensa.spec.fields import Count, Section, Text, keyword
from sensa.text.numbers import typed_label


class Cluster(Section):
    """Batch jobs that hold Dask workers. `options` goes to dask-jobqueue's cluster class."""

    kind: Annotated[Literal["slurm", "pbs", "sge", "lsf"], keyword("slurm", "pbs", "sge", "lsf")]
    jobs: Count = 1
    cores: Count = 1
    memory: Text = "2GB"
    walltime: Text | None = None
    queue: Text | None = None
    account: Text | None = None
    options: dict[str, Any] = {}

    @property
    def typed_options(self) -> dict[str, Any]:
        return _typed(self.options)


def _typed(value: Any) -> Any:
    """Convert YAML's scalars, which come as text, to the numbers and flags that dask-jobqueue wants."""
    if isinstance(value, dict):
        return {key: _typed(item) for key, item in value.items()}
    if isinstance(value, str):
        return {"true": True, "false": False}.get(value.lower(), typed_label(value))
    return value
