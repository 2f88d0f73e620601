"""Margin offsets under articles 7202A, 7227 and 7228, as Bourse de Montréal circular 051-2003 proposed them."""
