"""Codes of the warnings about running the model."""

CODES: dict[str, str] = {
    "shared-file": "Parallel runs use the same file, so one run can get another's values.",
    "stale-output": "A run seems to have read the output file of an earlier run.",
    "model-changed": "A repeated run gives other values than were recorded.",
    "unverified": "Recorded runs may no longer hold, and could not be checked.",
    "not-repeatable": "The model gives different outputs for the same inputs.",
    "odd-ending": "Some runs that count as good ended unlike the others, and may not have finished.",
    "leftover-process": "The model leaves a process running after it ends.",
    "writes-linked-file": "The model writes to a file that is listed under `model.link`.",
    "run-raised": "A Python callable raised an exception in some runs.",
    "output-undefined": "An output has no value in some runs that otherwise succeeded.",
    "unreadable-kept-run": "A kept run folder could not be read by the present output rules.",
    "seed-not-passed": "A stochastic model is not given `{seed}`.",
    "input-not-passed": "An input does not reach the model, or has no effect in the trial runs.",
    "bad-format": "A placeholder's format, or the text around it, spoils the number that is written.",
    "digits-lost": "A placeholder's format or the model's reader cuts too many digits from a value.",
    "design-size": "The spec's `method.n` is not the size of the stored design.",
    "foreign-results": "The results file may belong to another design.",
    "stale-results": "The results may come from an earlier version of the model.",
    "insecure-cluster": "The cluster's connections are not encrypted or authenticated.",
    "batch-job-failed": "A batch job was refused, or ended before its worker connected.",
}
