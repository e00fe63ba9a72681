"""Whether recorded runs can be trusted: fingerprints of the model, and file events."""
