"""Dates, numbers and encodings as people and devices write them."""
