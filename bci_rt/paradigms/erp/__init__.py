"""What the speller and the oddball share: labelled stimuli, cross-validation, live scores."""
