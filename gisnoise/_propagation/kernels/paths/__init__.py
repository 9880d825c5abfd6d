"""The geometry of sound paths. Nothing here knows a standard or a decibel."""
