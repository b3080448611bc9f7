"""From samples to a snapshot of what is so and what is to come. It decides nothing."""
