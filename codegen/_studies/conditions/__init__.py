"""The stability condition as a formula: the wavenumber eliminated, in dimensionless groups."""
