"""What every room needs: flat columns, awkward in and out, threads, errors and whole files."""
