"""CI rules, judged from intervals, and paired comparisons of two results files."""
