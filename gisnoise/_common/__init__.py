"""What every package needs: diagnostics, translation and small helpers."""
