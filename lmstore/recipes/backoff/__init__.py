"""An n-gram model's top order, backing off to any other component."""
