"""From files to what is trained and tested on: people, runs, folds and epochs."""
