"""The search for proofs over every r and every kernel of a class. Only ``qnlsym.trusted`` can accept one."""
