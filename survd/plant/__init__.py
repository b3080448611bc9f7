"""The plant file: its schema, its checks and its link graph."""
