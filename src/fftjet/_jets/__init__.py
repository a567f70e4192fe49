"""Step 8, and all that is measured on a finished jet. It needs only who is in which jet."""
