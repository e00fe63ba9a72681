"""The files that certainly make up a model: listing them, fingerprinting them, and watching them while it runs."""

from sensa.runner.integrity.model_files.fingerprint import Fingerprint, ModelFiles
from sensa.runner.integrity.model_files.naming import matching, model_of, named_paths

__all__ = ["Fingerprint", "ModelFiles", "matching", "model_of", "named_paths"]
