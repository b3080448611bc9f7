"""A compact record of every life, to learn from and to report on."""
