"""The jobs that users ask for, such as `train` and `convert`, and the steps that they share."""
