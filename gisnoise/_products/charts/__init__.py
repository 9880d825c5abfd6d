"""The tables and plots of straight roads. Only the plots load matplotlib."""
