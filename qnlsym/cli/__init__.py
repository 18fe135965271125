"""The command line. Its modules import SymPy only inside commands, so that --help is quick."""
