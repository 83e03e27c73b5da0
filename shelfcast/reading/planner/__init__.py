"""Planners' files. Every kind goes through the same steps: its sheet, its header, its rows, then its columns."""
