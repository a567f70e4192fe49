"""The other way to who is in which jet: the definition's ``algorithm`` labels the particles."""
