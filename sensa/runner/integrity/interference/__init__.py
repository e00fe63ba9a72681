"""Runs that disturb each other, or the user's own files."""
