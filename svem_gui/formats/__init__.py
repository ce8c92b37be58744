"""Reading and writing files. Libraries for particular formats are loaded on first use."""
