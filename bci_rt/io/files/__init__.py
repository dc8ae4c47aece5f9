"""From a file of any format to the EEG and markers that the engine takes."""
