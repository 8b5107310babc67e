//! Flood routing models of the Nash cascade family behind one interface.
