//! Contours, bands and volumes on plane faces, where they are exact, and the meshes that they start from.

pub(crate) mod approximate;
pub(crate) mod clip;
pub(crate) mod contours;
pub(crate) mod cut;
pub(crate) mod flatten;
mod rings;
#[cfg(test)]
mod tests;
pub(crate) mod volume;
