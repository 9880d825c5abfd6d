"""Traffic to the level at 7.5 m, by each emission model."""
