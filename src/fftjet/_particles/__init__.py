"""From particles in any container and spelling to the deposits that the algorithm works on."""
