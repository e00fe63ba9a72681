"""What the outputs' values are: moments, quantiles, the chances of thresholds, and what measuring would gain."""
