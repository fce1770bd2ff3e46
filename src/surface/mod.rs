//! Surfaces as mathematics: what a fitted model is, and how it is evaluated.
