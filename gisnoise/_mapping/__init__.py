"""The commands `map`, `points` and `batch`, and the job from which every command starts."""
