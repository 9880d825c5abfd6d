"""This package reads the alignments and surfaces of LandXML files."""
