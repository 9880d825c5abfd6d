"""The cheapest walls that bring receivers within their limits."""
