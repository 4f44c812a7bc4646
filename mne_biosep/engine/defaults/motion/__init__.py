"""The default removal of electrode motion and baseline wander."""
