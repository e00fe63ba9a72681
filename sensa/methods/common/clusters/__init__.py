"""Rows of a user's table that share input values by design, and so are not independent draws."""

from sensa.methods.common.clusters.finding import clusters_of, find_clusters, recognised_layout
from sensa.methods.common.clusters.groups import Clusters, Way, numbered, sums_by

__all__ = ["Clusters", "Way", "clusters_of", "find_clusters", "numbered", "recognised_layout", "sums_by"]
