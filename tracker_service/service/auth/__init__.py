"""Authentication by bearer token, and authorisation by role and by sensor."""
