"""Shots, goals, saves and restarts, read from a settled track and its observations. docs/events.md has the rules."""

from tracker.events.reader import EventReader, EventsInOrder

__all__ = ["EventReader", "EventsInOrder"]
