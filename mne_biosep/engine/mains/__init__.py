"""Methods that cancel mains interference, one module each."""
