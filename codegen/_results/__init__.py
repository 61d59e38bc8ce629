"""What users ask of a derivation: series, errors and resolution, ready to be typeset."""
