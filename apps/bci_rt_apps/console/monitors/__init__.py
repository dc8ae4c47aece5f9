"""What the console plots, kept in fixed memory and free of Qt."""
