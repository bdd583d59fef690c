//! The readers and writers, through their public interface.

mod blif_files;
mod cubes;
mod hoa_files;
mod json_files;
mod kiss2_files;
mod rtl_text;
