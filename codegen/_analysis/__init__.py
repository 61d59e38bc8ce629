"""From a model to Fourier symbols, dispersion relations and their series."""
