"""Which units run, by their signals and relays, and so which readings count."""
