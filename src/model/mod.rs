//! A surface with its frame, fields, mask and report: fitting and asking in the user's terms.
