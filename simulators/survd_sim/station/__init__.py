"""A duty and standby pump station, with its PLC and its repair crew."""
