//! From samples to a surface: a file per method.
