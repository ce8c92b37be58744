"""The document as the widgets meet it, and the threads that work on it."""
