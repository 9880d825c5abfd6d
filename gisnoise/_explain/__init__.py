"""`explain` and `section`: a close look at one place."""
