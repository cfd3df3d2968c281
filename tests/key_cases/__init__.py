"""For each table of keys in a user's file: where it can stand, and another value for each key."""

from jaxlarva.launch.profile import Profile
from jaxlarva.reading.tracks.options import TrackFile

from key_cases import field, sweeps, tables

CASES = sweeps.CASES | tables.CASES | field.CASES
# These name a file in `jaxlarva list`, and are meant to do nothing else.
LABELS = {(Profile, "description")}
# These only say what is to be refused.
TOLERANCES = {(TrackFile, "max_gap_days")}
