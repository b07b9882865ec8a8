"""Download, read and check SST; publish and open stores."""
