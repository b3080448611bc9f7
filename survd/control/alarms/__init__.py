"""The troubles that last: each is an event when it begins, and again when it ends."""
