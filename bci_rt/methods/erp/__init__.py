"""Methods for event-related potentials, shared by the speller and the oddball."""
