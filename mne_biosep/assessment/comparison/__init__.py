"""Which method suits a recording: a trial with a known artefact, and the ranking."""
