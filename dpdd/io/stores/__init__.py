"""Write, publish and open stores."""
