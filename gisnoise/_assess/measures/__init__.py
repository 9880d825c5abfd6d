"""The options for each target above its limit: a barrier, a low-noise surface or windows."""
