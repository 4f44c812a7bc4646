"""HTML: the page of a recording, the index of a cohort, and sections for an mne.Report."""
