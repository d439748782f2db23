"""The simulation error, from annual means observed at stations."""
