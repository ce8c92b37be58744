"""One module for each study, and the table of them all."""
