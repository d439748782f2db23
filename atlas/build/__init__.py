"""Plan a job, run its stages, make the release, and look after an output."""
