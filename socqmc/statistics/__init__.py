"""Arrays in, estimates out. Nothing here knows any physics."""
