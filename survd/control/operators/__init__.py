"""What operators can ask of the controller."""
