//! shark
