"""A `Site` and its emission to the flat arrays that the kernels take."""
