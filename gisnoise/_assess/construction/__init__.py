"""Construction noise: how strong the sources are, and the tables that reports give of them."""
