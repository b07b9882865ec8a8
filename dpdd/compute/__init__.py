"""How work is spread and held: tiles, processes, scratch arrays and progress bars."""
