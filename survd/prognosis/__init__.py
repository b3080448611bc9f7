"""From raw samples to a mean, a σ and a trend, for many channels at once."""
