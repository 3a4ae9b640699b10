"""The methods of calibration, and the samplers that they share."""
