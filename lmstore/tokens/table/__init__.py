"""Write the table of text rules that a model's file carries. See formats/text.md."""
