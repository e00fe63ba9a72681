"""Codes of the warnings about tables and users' own runs."""

CODES: dict[str, str] = {
    "other-sheets": "A workbook has several sheets that could be meant, and the first is read.",
    "hidden-rows": "A sheet has hidden or filtered rows, which are read like the others.",
    "summary-row": "A table ends with a row that sums up the others.",
    "missing-value-code": "One value of a column, such as -9999, seems to stand for no value.",
    "output-as-input": "A column that is taken as an input follows from other inputs.",
    "column-left-out": "A column cannot be used, as it is constant, mostly empty or text.",
    "rows-left-out": "Rows that lack an input are left out.",
    "doubtful-categories": "A column's categories include numbers, gaps, near-duplicates or unlisted values.",
    "unknown-status": "A column of statuses has words that sensa does not know.",
    "assumed-row-order": "Two files are matched line by line, as no column names the runs in both.",
    "repeated-run": "A results file lists a run more than once.",
    "missing-output": "A results file has no column for one of the spec's outputs.",
    "clustered-rows": "A table's rows share input values by design, and the intervals allow for that.",
    "one-at-a-time": "A table's rows are sweeps around a baseline, and no sample of the inputs.",
    "dependent-columns": "A table's inputs depend on each other, which the indices do not allow for.",
    "sample-differs": "The values of an input do not follow its distribution in the spec.",
    "plain-sample": "A sample has no Sobol' or Morris layout, and is analysed as given data.",
    "groups-ignored": "The method has no indices for groups of inputs.",
    "regression-undefined": "Regression coefficients cannot be computed for some inputs.",
}
