"""How targets appear and move, and what a sensor makes of them."""
