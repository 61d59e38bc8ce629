"""What follows from the modes: accuracy, stability and resolution."""
