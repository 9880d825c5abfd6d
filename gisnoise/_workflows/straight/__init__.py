"""`profile` and `compare`. Only a project file makes them load the GIS libraries."""
