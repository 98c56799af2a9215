"""What users write, as validated models: a session's configuration, a scan and a scenario."""
