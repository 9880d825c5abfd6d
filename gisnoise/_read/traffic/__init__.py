"""Readers that turn traffic tables, forecasts and road columns into hourly flows and speeds by scenario."""
