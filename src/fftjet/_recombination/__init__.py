"""Steps 7 and 8 of the paper: from preclusters and deposits to jets."""
