"""The numeric engine: eigenvalues by LAPACK, and by FLINT where doubles cannot resolve them."""
