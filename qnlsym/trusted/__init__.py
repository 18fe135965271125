"""What a proof rests on: the goals that a scheme sets, and the checker of a certificate. Nothing here searches."""
