"""sensa beside its peers. `make bench` runs every part; docs/performance.md gives the method."""
