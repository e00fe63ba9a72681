"""Rows of a user's table that share input values by design, and so are not independent draws."""

from sensa.methods.common.clusters.finding import clusters_of, find_clusters, recognised_layout, tied_columns
from sensa.methods.common.clusters.groups import CROSSED, NESTED, REPLICATES, Clusters, Way, numbered, sums_by
from sensa.methods.common.clusters.settings import MOST_LEVELS, replicate_labels

__all__ = [
    "CROSSED",
    "MOST_LEVELS",
    "NESTED",
    "REPLICATES",
    "Clusters",
    "Way",
    "clusters_of",
    "find_clusters",
    "numbered",
    "recognised_layout",
    "replicate_labels",
    "sums_by",
    "tied_columns",
]
