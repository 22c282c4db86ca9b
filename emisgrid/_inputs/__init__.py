"""The land and its climate as the model takes them."""
