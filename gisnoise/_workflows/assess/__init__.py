"""The workflow of `gisnoise assess`."""
