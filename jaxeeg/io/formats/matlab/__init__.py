"""MATLAB's files, which EEGLAB uses too."""
