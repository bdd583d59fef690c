//! The readers and writers, through their public interface.

mod blif_files;
mod cubes;
mod kiss2_files;
