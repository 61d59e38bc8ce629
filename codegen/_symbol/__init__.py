"""A model, linearised: small matrices by offset, with no determinant taken."""
