"""The engine, in C99. `lmstore runtime DIR` writes it as one lmstore.h and one lmstore.c."""
