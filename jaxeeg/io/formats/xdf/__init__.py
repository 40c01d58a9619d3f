"""XDF, which LabRecorder writes."""
