"""One module per file format, in folders by kind. `registry` lists them."""
