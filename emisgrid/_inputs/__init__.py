"""The land and its climate as the model takes them, and the user's own maps laid over them."""
