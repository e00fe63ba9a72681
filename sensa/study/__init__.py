"""The steps of a study, each built from the layers beneath. The command line and the Python functions call these."""
