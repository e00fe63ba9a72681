"""From what a model wrote or returned to the values of its outputs."""

from sensa.outputs.digests import rule_digests
from sensa.outputs.reader import OutputReader
from sensa.outputs.sources import LOGS, RETURNED_FILE
from sensa.outputs.values import Readings, Values

__all__ = ["LOGS", "RETURNED_FILE", "OutputReader", "Readings", "Values", "rule_digests"]
