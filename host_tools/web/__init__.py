"""The pages that the host serves: the dashboard and calibration."""
