"""What a variable means: from any labelled arrays to daily weather."""
