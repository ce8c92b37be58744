"""The polygon mesh and what can be done with one."""
