"""What a run does around the science: name and publish stores, score them, write pages, keep watch."""
