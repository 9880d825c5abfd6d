"""Readers for text files and tables as people save them: CSV and xlsx, names and numbers."""
