"""This package has a reader for each family of file formats. Each returns a `Layer` as the file has it."""
