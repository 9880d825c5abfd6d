"""Text files and tables as people save them: CSV and xlsx to plain rows, names and numbers."""
