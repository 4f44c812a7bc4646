"""One module per file format. `neo_io.reading` lists them."""
