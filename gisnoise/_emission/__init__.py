"""The emission of roads at 7.5 m, by each emission model, and that of construction machines."""
