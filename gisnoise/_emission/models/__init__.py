"""One module for each emission model."""
