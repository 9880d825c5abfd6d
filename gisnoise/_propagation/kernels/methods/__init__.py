"""The propagation methods. Each module turns a path into attenuation with `gisnoise.equations`."""
