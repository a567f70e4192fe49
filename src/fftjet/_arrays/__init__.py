"""Awkward arrays on the way in and on the way out. Nothing else knows their layouts."""
