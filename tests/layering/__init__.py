"""Checks that every include follows the link graph."""
