"""Errors that a caller may want to tell apart."""

from topology import CoflowlabError


class PolicyError(CoflowlabError):
    """A policy failed, or returned something that the model does not allow."""


class ScheduleError(CoflowlabError):
    """An event log breaks the model."""


class StuckError(CoflowlabError):
    """Some coflows can never complete."""


class NoLogError(CoflowlabError):
    """The run did not keep the events that are asked for."""
