"""What passes between the stages of a study: the design, the results and the analysis."""
