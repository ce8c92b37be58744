"""STEP, IGES and BREP, meshed on opening by Netgen."""
