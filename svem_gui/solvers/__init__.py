"""Problems, their conditions, and the studies that solve them."""
