"""Daily paths and heat stress, from any daily series and draws of its monthly means."""
