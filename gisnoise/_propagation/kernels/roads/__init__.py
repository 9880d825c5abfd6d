"""Roads as line sources: where along them to trace paths, and the sum of their energy."""
