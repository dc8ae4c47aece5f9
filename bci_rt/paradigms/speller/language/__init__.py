"""The language prior: alphabets, word frequencies, and the prediction of the next cell."""
