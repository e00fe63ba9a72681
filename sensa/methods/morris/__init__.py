"""Screening by elementary effects (Morris 1991; Campolongo, Cariboni and Saltelli 2007)."""

from sensa.methods.base import Method
from sensa.methods.morris.design import block_rows, build
from sensa.methods.morris.effects import ElementaryEffects

METHOD = Method(20, ("levels", "candidates", "design"), ("auto",), block_rows, build, ElementaryEffects, base_rows=0)
