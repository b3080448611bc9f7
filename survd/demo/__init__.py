"""A broker, a simulated plant and the real daemon, in one process."""
