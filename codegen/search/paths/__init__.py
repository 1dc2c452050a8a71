"""Filters with settings, controllers and inner limits.

Their parts keep their order, and are proven one by one.
"""
