"""The harness: it times any entrant on any problem, and ranks the records that they leave."""
