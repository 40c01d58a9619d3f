"""Signal processing: arrays in and arrays out, with no knowledge of EEG."""
