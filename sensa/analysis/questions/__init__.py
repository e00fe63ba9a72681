"""Questions that a fit answers without new runs: what-ifs, scenarios, choices and conditions."""
