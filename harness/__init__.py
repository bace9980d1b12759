"""What results/ and bench/ share: running hdgflow and its peers, and saving tables and figures."""
