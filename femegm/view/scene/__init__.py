"""The parts of a PyVista scene: its surfaces, its camera, and the text that lies over them."""
