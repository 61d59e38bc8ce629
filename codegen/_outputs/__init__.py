"""Whole outputs on disk: a build, a report and a sweep."""
