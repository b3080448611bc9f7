"""What the controller keeps and exchanges: the layout, the roster and the messages."""
