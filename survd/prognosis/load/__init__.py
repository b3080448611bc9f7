"""How a reading follows the operating point, so that wear can be told from load."""
