"""Sizes past which sensa refuses at once. docs/spec.md lists them."""

SPEC_BYTES = 4_000_000
SPEC_DEPTH = 32
SPEC_NODES = 1_000_000  # counted after YAML aliases are expanded
INPUTS = 5_000
DESIGN_ROWS = 10_000_000
DESIGN_CELLS = 250_000_000
INTERACTIONS = 20_000
EXPRESSION_CHARACTERS = 10_000
EXPRESSION_DEPTH = 250
FORMAT_WIDTH = 1_000
TABLE_LINE_CHARACTERS = 16_000_000
TEXT_FILE_BYTES = 256_000_000  # files that are read whole: templates, manifests, baselines, JSON outputs
RESAMPLES = 100_000
CANDIDATES = 5_000
