"""Steps 1 to 4 of the paper: from deposits to the peaks of the smoothed energy flow."""
