"""This package computes the tables that reports give of construction noise."""
