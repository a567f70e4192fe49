"""Steps 5 and 6 of the paper: the clustering tree and the choice of a topology."""
