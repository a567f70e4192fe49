"""The tools with which the numerical stages are compiled."""
