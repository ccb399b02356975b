//! Tables as people save and download them.
