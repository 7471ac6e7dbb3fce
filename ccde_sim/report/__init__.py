"""What users see and keep: terminal reports, result folders and plots."""
