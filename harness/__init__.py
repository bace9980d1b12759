"""What results/ and bench/ share: running hdgflow and OPM Flow, and saving tables and figures."""
