//! Draws reachcast results as self-contained SVG and HTML.
