"""What the user has built: the mesh, the problem and the results, with their history."""
