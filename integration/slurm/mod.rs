//! Studies and validations that are handed to Slurm.

mod real_slurm;
mod sites;
