"""Maps and markup, for the reports and the live map alike."""
