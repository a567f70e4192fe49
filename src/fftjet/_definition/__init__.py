"""What a jet definition holds, and how its components are found and checked."""
