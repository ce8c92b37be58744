"""`steady` solves a problem at once or by `newton`, each step of which solves a `system`."""
