"""The console's window. Widgets show the session and pass on clicks; they decide nothing."""
