"""The controller: samples, acknowledgements and the time in; commands and events out."""
