"""Audits: when to repeat recorded runs, and what follows if they differ.

Changed files, file events and added runs only say when to ask, and which runs. Repeating those alone decides.
"""
