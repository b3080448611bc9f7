"""Model files, processes and pictures for the design commands."""
