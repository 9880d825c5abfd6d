"""The map in other programs' formats: DXF, KMZ and a web page. Each is streamed from the staged results."""
