//! The queue of fits, and the workers that run them.
