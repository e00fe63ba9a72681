"""Where attempts run: child processes, Python workers, or a cluster."""
