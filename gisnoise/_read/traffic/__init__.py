"""Traffic tables, forecasts and road columns to hourly flows and speeds by scenario."""
