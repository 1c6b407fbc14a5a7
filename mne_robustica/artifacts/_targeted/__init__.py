"""Repair only where and when there is an artifact. ``repair.py`` joins the steps."""
