"""The one reader of text tables, however they were saved, on which every text format builds."""
