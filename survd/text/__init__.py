"""Dates, numbers, lists and encodings as people and devices write them."""
