"""Whether recorded runs can be trusted: the model's fingerprint, a snapshot around it, and file events."""
