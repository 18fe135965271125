"""The paper of Gute and Li (arXiv:2105.00601) as executable claims, through the public API of qnlsym alone."""
