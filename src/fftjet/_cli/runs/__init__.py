"""Clustering whole files: what is done to each, and who does it."""
