"""One reader for each family of file formats. All give `Layer`s, as they are in the file."""
