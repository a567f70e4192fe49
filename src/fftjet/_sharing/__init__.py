"""Step 7, with its passes and rounds: seeds and deposits in, who is in which jet out."""
