"""This package writes the report and the workbook of an assessment."""
