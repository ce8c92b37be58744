"""The description of coefficients and conditions, and its discrete form."""
