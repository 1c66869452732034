"""From points and counts to routes and footfall, on arrays. The steps add the database."""
