"""Checks of the data that warn before any fit is believed."""
