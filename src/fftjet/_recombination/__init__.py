"""Steps 7 and 8 of the paper: from seeds and deposits to jets."""
