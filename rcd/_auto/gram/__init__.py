"""Newton steps on an explicit Gram matrix, for small working sets. newton.py is the way in."""
