"""Reading sites and orders as people save them."""
