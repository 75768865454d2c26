"""From a measured feedback loop to gains that keep a stability margin."""
