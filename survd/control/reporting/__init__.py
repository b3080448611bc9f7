"""What the controller knows, as plain data for people and programs."""
