"""Heat transfer in shells, in an engineer's terms."""
