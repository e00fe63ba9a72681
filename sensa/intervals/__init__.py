"""The bootstrap, shared by every method. It always resamples whole blocks."""
