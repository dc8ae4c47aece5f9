"""How each scene is drawn."""
