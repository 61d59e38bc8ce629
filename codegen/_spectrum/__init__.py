"""The modes at a wavenumber, from the exact engine or from the numeric one."""
