"""The properties of a scheme for one kernel and one r, decided from its exact weights."""
