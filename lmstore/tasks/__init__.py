"""What users ask for, each a pipeline over the layers below."""
