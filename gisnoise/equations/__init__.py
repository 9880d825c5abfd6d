"""The standards' equations as pure functions. Nothing here imports the rest of gisnoise."""
