"""The files that users bring, and those that survd writes for them."""
